"""Which quotes are calls and which are puts, and whether their prices or their vols are read."""

import numpy as np

from sabrnet._quotes.layout.headers import SIDE_WORDS
from sabrnet._quotes.layout.records import Mask, Records
from sabrnet._quotes.layout.spelling import fold
from sabrnet._quotes.layout.table import CHOSEN, listed


def is_priced(records: Records) -> bool:
    """Prices are preferred to a vendor's vols, whose forwards are unknown unless the file gives them."""
    columns, options = records.columns, records.options
    if not records.is_chain or not columns.keys() & {"vol", "bid_vol"}:
        return records.is_chain
    chosen = {role for role, column in columns.items() if column.header.rank == CHOSEN}
    if "vol" in chosen:
        return False
    if options.exercise == "american" or (records.vendor.name and chosen & {"bid", "ask", "mid", "price"}):
        return True
    if "forward" in columns:
        return False
    return len(_sides_quoted(records)) > 1 or options.rate is not None or "discount" in columns


def _sides_quoted(records: Records) -> set[str]:
    found = {SIDE_WORDS.get(fold(cell)) for cell in records.columns["option"].distinct[1]}
    return {side for side in found if side and records.options.option in (None, side)}


def read_sides(records: Records) -> Mask:
    """Which quotes are calls. One that is neither is dropped, and the option keeps one side of two."""
    column, wanted = records.columns["option"], records.options.option
    sides = column.rewritten([SIDE_WORDS.get(fold(cell), "") for cell in column.distinct[1]]).cells
    unknown = np.flatnonzero((sides == "") & records.kept)
    if 2 * unknown.size > np.count_nonzero(records.kept):
        raise column.error_at(int(unknown[0]), "is neither call nor put")
    if unknown.size:
        places = [f"{column.place(entry)} ({column.cells[entry]!r:.20})" for entry in unknown.tolist()]
        records.notes.append(f"dropped as neither call nor put: {listed(places)}")
    records.drop(sides == "", column, "neither call nor put")
    if wanted:
        records.pass_over(sides != wanted, f"options that are no {wanted}s")
    return sides == "call"
