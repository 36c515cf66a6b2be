"""The type and the unit of vols, where the file leaves either unsaid.

A reading is credible if it gives a vol near the money that markets have seen. One credible reading is
taken, and the account says so; none or several stop the reader.
"""

from typing import NamedTuple

from sabrnet._errors import InputError
from sabrnet._quotes.options import UNITS, option
from sabrnet._quotes.values.numbers import GIVEN

_BLACK = (0.01, 3.5)
_BLACK_IN_PERCENT = (0.02, 4.0)  # so that 2 to 3.5 is in doubt: a pegged currency, or a wild stock
_BLACK_OF_RATES = (0.03, 3.0)
_NORMAL_OF_RATES = (0.0005, 0.045)
_NORMAL_OVER_PRICE = (0.001, 0.8)
# Tighter bounds, which only choose between types. Each is the vol's equivalent in the other type.
_HIGHEST_USUAL_NORMAL = 0.02
_HIGHEST_BLACK_OF_HIGH_RATES = 0.4
_LOWEST_USUAL_BLACK = 0.08
_HIGHEST_PLAIN_BLACK = 5.0


class Evidence(NamedTuple):
    """What the quotes themselves show."""

    vol: float  # the typical one near the money, as written
    level: float  # the typical forward, with the least shift that Black vols would need
    of_rates: bool
    falling: bool  # from the lowest strike to the highest, as Black vols of rates do
    is_plain: bool


def settle(
    evidence: Evidence, vol_type: str | None, unit: str | None, name: str, source: str
) -> tuple[str, str]:
    """The type and the unit. `source` says who stated the unit, for the message."""
    if evidence.is_plain and vol_type and unit is None and _is_plain_decimal(evidence, vol_type):
        return vol_type, "decimal"
    types = [vol_type] if vol_type else ["lognormal", "normal"] if evidence.of_rates else ["lognormal"]
    readings = [
        (t, u) for t in types for u in ([unit] if unit else UNITS) if _is_credible(evidence, t, u, unit)
    ]
    if len({kind for kind, _ in readings}) > 1:
        readings = [reading for reading in readings if _is_usual(evidence, *reading)] or readings
    if readings == [("lognormal", "decimal"), ("normal", "percent")] and (
        evidence.falling or evidence.is_plain
    ):
        return readings[0]
    if len(readings) == 1:
        return readings[0]
    if unit and source == GIVEN and len(types) == 1 and (vol_type or evidence.vol / UNITS[unit] < _BLACK[1]):
        return types[0], unit

    start = f"the vols in {name}, about {evidence.vol:.4g} near the money,"
    if not readings:
        stated = f" in {unit}, {source}," if unit else ""
        raise InputError(
            f"{start} are no usual {vol_type or 'Black or normal'} vols{stated} for a forward of "
            f"{evidence.level:.4g}: pass {option('vol_type', 'lognormal', 'normal')} and "
            f"{option('vol_unit', *UNITS)}"
        )
    kinds, units = zip(*readings, strict=True)
    remedy = option("vol_type", *kinds) if len(set(kinds)) == len(kinds) else option("vol_unit", *units)
    described = " or ".join(f"{kind} vols in {unit}" for kind, unit in readings)
    raise InputError(f"{start} could be {described}: pass {remedy}")


def _is_plain_decimal(evidence: Evidence, vol_type: str) -> bool:
    if vol_type == "lognormal":
        return evidence.vol < _HIGHEST_PLAIN_BLACK
    return evidence.vol < (
        _NORMAL_OF_RATES[1] if evidence.of_rates else _HIGHEST_PLAIN_BLACK * evidence.level
    )


def _is_credible(evidence: Evidence, vol_type: str, unit: str, stated: str | None) -> bool:
    vol = evidence.vol / UNITS[unit]
    if vol_type == "normal" and evidence.of_rates:
        low, high = _NORMAL_OF_RATES
    elif vol_type == "normal":
        low, high = (bound * evidence.level for bound in _NORMAL_OVER_PRICE)
        return (unit == "decimal" or bool(stated)) and low <= vol <= high
    elif unit == "bp" and not stated:
        return False
    elif evidence.of_rates:
        low, high = _BLACK_OF_RATES
    else:
        low, high = _BLACK_IN_PERCENT if unit == "percent" and not stated else _BLACK
    return low <= vol <= high


def _is_usual(evidence: Evidence, vol_type: str, unit: str) -> bool:
    vol = evidence.vol / UNITS[unit]
    if vol_type == "normal":
        return vol >= _LOWEST_USUAL_BLACK * evidence.level
    return vol * evidence.level <= _HIGHEST_USUAL_NORMAL or vol <= _HIGHEST_BLACK_OF_HIGH_RATES
