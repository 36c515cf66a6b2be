"""When a run replaces the file that it started from, a smile without a fit keeps its last good mark."""

import pandas as pd

from sabrnet._surface.starts import usable_marks

# A mark under a name that today's file lacks has been renamed, if a new one lies this close in expiry.
_SAME_EXPIRY = 5 / 365
_TODAYS = ("smile", "converged", "message", "stale")


def with_stale_marks(today: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    """Today's table, with the column stale. A stale row has not converged, and says why."""
    marks = usable_marks(earlier)
    keys = ["smile", *(["underlying"] if "underlying" in today and "underlying" in marks else [])]
    if "date" in today and "date" in marks and today.duplicated(keys).any():
        keys.append("date")
    by_key = {tuple(str(mark[key]) for key in keys): mark for mark in marks.to_dict("records")}
    rows, new_names = [], []
    for row in today.to_dict("records"):
        mark = by_key.pop(tuple(str(row[key]) for key in keys), None)
        new_names.append(mark is None and row["converged"])
        is_stale = mark is not None and not row["converged"]
        rows.append(_stale(mark, row, row["message"]) if is_stale else row | {"stale": False})
    missing = [mark for mark in by_key.values() if not _has_gone(mark, today, new_names)]
    rows += [_stale(mark, {"smile": mark["smile"]}, "today's file has no quotes for it") for mark in missing]
    return pd.DataFrame(rows).reindex(columns=[*today, "stale"])


def _stale(mark: dict, row: dict, reason: str) -> dict:
    kept = {name: value for name, value in mark.items() if name not in _TODAYS}
    return (
        row
        | kept
        | {"converged": False, "stale": True, "message": f"stale: the last good mark is kept, as {reason}"}
    )


def _has_gone(mark: dict, today: pd.DataFrame, new_names: list[bool]) -> bool:
    """Whether a mark's options have expired, or are quoted under another name."""
    same = pd.Series(new_names, today.index)
    for label in ("underlying", "tenor"):
        if label in today and label in mark:
            same &= today[label].map(str) == str(mark[label])
    if mark["expiry"] < _SAME_EXPIRY or ((today["expiry"][same] - mark["expiry"]).abs() < _SAME_EXPIRY).any():
        return True
    if "date" not in today or "date" not in mark:
        return False
    then, now = (
        pd.to_datetime(str(date), errors="coerce", utc=True) for date in (mark["date"], today["date"].iloc[0])
    )
    return bool((now - then) / pd.Timedelta(days=365) >= mark["expiry"])
