"""Option symbols, and what the root of a US listing says about it."""

import re
from typing import NamedTuple

from sabrnet._quotes.conventions.clock import DERIBIT, US_LISTINGS, Venue

# The roots of US index options, which are European. The S&P 100's, OEX, is American.
INDEX_ROOTS = frozenset(
    {"SPX", "SPXW", "SPXQ", "SPXPM", "XSP", "XEO", "NDX", "NDXP", "NQX", "XND", "RUT", "RUTW", "MRUT", "RUI"}
    | {"DJX", "DJXW", "VIX", "VIXW", "MXEA", "MXEF", "SOX", "XAU", "OSX", "HGX", "CBTX", "MBTX"}
)
# These mark a US listing even in a column that might name an underlying anywhere. XAU may be gold.
US_NAMES = INDEX_ROOTS - {"XAU"} | {"OEX", "SPY", "QQQ", "IWM"}

_LONGEST_SYMBOL = 60
# The strike is in thousandths, and OptionMetrics leaves out its leading zeros.
_OCC = re.compile(
    r"(?:O:)?([A-Z][A-Z\d.]{0,5})(?: +|(?=\d{6}[CP]\d{8}))(\d\d)(\d\d)(\d\d)([CP])(\d{1,5})(\d{3})"
)
# Cboe's until 2019: 18 Dec 250.00 (SPX1821L250-E). The letter is the month, A to L of calls, M to X of puts.
_CBOE = re.compile(r"\d\d \w{3} ([\d.]+) \(([A-Z]+\d?)(\d\d)(\d\d)([A-X])[\d.]+(?:-(\w+))?\)")
_DERIBIT = re.compile(r"([A-Z]+(?:_[A-Z]+)?)-(\d\d?[A-Z]{3}\d\d)-(\d+(?:[d.]\d+)?)-([CP])")
_MONTHS = 12


class Contract(NamedTuple):
    """The cells that a symbol spells."""

    root: str = ""
    expiry: str = ""
    option: str = ""
    strike: str = ""
    exchange: str = ""  # where the quote is one exchange's, not the best of all
    venue: Venue | None = None


def read_symbol(cell: str) -> Contract | None:
    if len(cell) > _LONGEST_SYMBOL:
        return None
    if match := _OCC.fullmatch(cell):
        root, year, month, day, side, whole, thousandths = match.groups()
        return Contract(root, f"20{year}-{month}-{day}", side, f"{whole}.{thousandths}0", "", US_LISTINGS)
    if match := _CBOE.fullmatch(" ".join(cell.split())):
        strike, root, year, day, letter, exchange = match.groups("")
        is_put, month = divmod(ord(letter) - ord("A"), _MONTHS)
        return Contract(root, f"20{year}-{month + 1:02}-{day}", "CP"[is_put], strike, exchange, US_LISTINGS)
    if match := _DERIBIT.fullmatch(cell):
        root, day, strike, side = match.groups()
        return Contract(root, day, side, strike.replace("d", "."), "", DERIBIT)
    return None


def bare_root(name: str) -> str:
    """SPX for ^SPX, $SPX.X, .SPX and SPX Index."""
    return name.upper().lstrip("^$._").removesuffix(".X").partition(" ")[0]
