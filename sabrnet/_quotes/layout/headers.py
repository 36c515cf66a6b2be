"""What a column's header says: its role, and any unit, vol type or side that it names."""

import re
import unicodedata
from typing import NamedTuple

from sabrnet._quotes.layout.spelling import fold

# Each role's spellings without spaces, units or filler. Of two columns, the earlier spelling wins.
_SPELLINGS = {
    "smile": "smile smileid smilename label point slice name",
    "underlying": "underlying underlyingsymbol underlyingticker ticker symbol pair currencypair asset",
    "root": "root optionroot rootsymbol",
    "contract": "",  # an option's symbol, which only a vendor or the cells announce
    "date": "valuationdate valuedate asof asofdate quotedate pricingdate tradedate date datadate "
    "snapshotdate quotedatetime quotetime timestamp datetime datum actdate snapshottime",
    "expiry": "expiry expirydate expiration expirationdate expiredate expirytime exdate expdate exp expry "
    "expiries expirations expires expirytenor expiryterm expirationtimestamp exercise exercisedate "
    "maturity maturitydate maturities mat laufzeit verfall falligkeit echeance maturite vencimiento scadenza",
    "time": "t ttm tte tau texp timetoexpiry timetomaturity timetoexpiration yearfraction yearfrac frac "
    "toexpiry tomaturity toexpiration dte dtm time",
    "tenor": "tenor swaptenor underlyingtenor tenors swapterm swaplength swapmaturity tail term swap",
    "expiry_label": "expirylabel",
    "tenor_label": "tenorlabel",
    "forward": "forward fwd forwards forwardrate fwdrate forwardprice fwdprice forwardswaprate fwdswaprate "
    "atmforward atmfwd impfwd implfwd f f0 future futures futureprice futuresprice atmstrike atmrate "
    "swaprate",
    "spot": "spot spotprice spotrate underlyingprice underlyinglast stockprice s s0 activeunderlyingprice",
    "strike": "strike strikes strikeprice strikerate exerciseprice k basispreis",
    "offset": "offset offsets strikeoffset strikeoffsets strikespread strikespreads relativestrike "
    "atmoffset offsetfromatm spreadtoatm spread",
    "moneyness": "moneyness kf strikeforward forwardmoneyness ks ks0 strikespot spotmoneyness ofspot "
    "strikeofspot",
    "log-moneyness": "logmoneyness lnkf logkf logstrike",
    "delta": "delta deltas",
    "vol": "midvol markvol iv vol",
    "bid_vol": "bidvol volbid",
    "ask_vol": "askvol volask offervol",
    "bid": "bid bidprice bestbid bestbidprice pxbid",
    "ask": "ask askprice offer bestask bestaskprice bestoffer pxask",
    "mid": "mid quote value",
    "price": "midprice mark markprice price premium settle settlement settlementprice close last lastprice "
    "lastsale ltp",
    "option": "optiontype callput putcall cp cpflag right",
    "exercise": "exercisestyle exercisetype style",
    "settlement": "amsettlement settlementtime",
    "in_the_money": "inthemoney itm isitm",
    "vol_type": "voltype",
    "shift": "shift displacement",
    "weight": "weight weights",
    "discount": "discount discountfactor df dfdom dfdomestic domesticdiscount domesticdf",
    "foreign_discount": "foreigndiscount foreigndiscountfactor dffor dfforeign foreigndf",
    "rate": "domesticrate ratedom rdom rd domrate riskfreerate riskfree interestrate rate r",
    "foreign_rate": "foreignrate ratefor rfor rf forrate",
    "delta_type": "deltatype deltaconvention",
    "premium_adjusted": "premiumadjusted",
    "strangle_type": "strangletype",
    "atm_type": "atmtype atmconvention",
}
# Most quotes can do without these, so they stay among the unused columns until `Records.claim` asks.
ON_DEMAND = frozenset(
    {"delta", "rate", "foreign_rate", "foreign_discount", "in_the_money"}
    | {"delta_type", "premium_adjusted", "strangle_type", "atm_type"}
)
ROLES = tuple(_SPELLINGS)
STRIKE_ROLES = ("strike", "moneyness", "log-moneyness", "offset")  # in order of preference
QUOTE_ROLES = ("vol", "bid_vol", "ask_vol", "bid", "ask", "mid", "price")
_RANKED = {
    spelling: (role, rank) for role, all_ in _SPELLINGS.items() for rank, spelling in enumerate(all_.split())
}
_RANKED |= {"volmid": _RANKED["midvol"], "volmark": _RANKED["markvol"]}

UNIT_WORDS = {
    **dict.fromkeys(("%", "pct", "percent", "percentage"), "percent"),
    **dict.fromkeys(("bp", "bps"), "bp"),
    **dict.fromkeys(("decimal", "decimals"), "decimal"),
}
TIME_WORDS = {
    **dict.fromkeys(("y", "yr", "yrs", "year", "years"), "years"),
    **dict.fromkeys(("m", "month", "months"), "months"),
    **dict.fromkeys(("d", "day", "days"), "days"),
}
VOL_TYPE_WORDS = {
    **dict.fromkeys(("normal", "bachelier", "norm"), "normal"),
    **dict.fromkeys(("lognormal", "black", "bs", "sln"), "lognormal"),
}
SIDE_WORDS = {
    **dict.fromkeys(("call", "calls", "c", "ce", "payer"), "call"),
    **dict.fromkeys(("put", "puts", "p", "pe", "receiver"), "put"),
}
EXERCISE_WORDS = {
    **dict.fromkeys(("american", "amer", "a"), "american"),
    **dict.fromkeys(("european", "euro", "e"), "european"),
}
_FILLER = {"in", "market", "mkt", "implied", "impl", "imp", "option", "opt", "quoted", "observed", "shifted"}
_FILLER |= {"swaption", "caplet", "annual", "annualized", "scholes", "usd", "eur", "gbp", "implizite"}
_REWRITES = (
    (re.compile(r"log[-_ ]?normal"), " lognormal "),
    (re.compile(r"\bopt(ion)? ?(tenor|term)\b"), " expiry "),
    (re.compile(r"black[-_ ]?76"), " black "),
    (re.compile(r"basis[-_ ]?points?"), " bp "),
    (re.compile(r"\bn ?vols?\b"), " normal vol "),
    (re.compile(r"(volatilit[a-z]*|vol[as]?|sigma|\u03c3)\b"), " vol "),
    (re.compile(r"\bi vol\b"), " iv "),
)
_LONGEST_HEADER = 200
_CORNER = re.compile(r"[\\/|]| vs\.? ")


class Header(NamedTuple):
    text: str
    role: str | None = None
    rank: int = 0
    unit: str | None = None
    time_unit: str | None = None
    vol_type: str | None = None
    side: str | None = None
    across: str | None = None  # in a matrix's corner, "Expiry \\ Strike", the role of the other headers


def words(text: str) -> list[str]:
    """The words of a header or a title, however they are joined, with synonyms made one."""
    text = fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)).replace("_", " ")
    text = "".join(c for c in unicodedata.normalize("NFD", text) if not unicodedata.combining(c))
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return re.findall(r"[^\W_]+|%", text)


def named(vocabulary: dict[str, str], found: list[str]) -> str | None:
    """What the words name, if they name just one thing of a vocabulary."""
    meanings = {vocabulary[word] for word in found if word in vocabulary}
    return meanings.pop() if len(meanings) == 1 else None


def read_header(text: str) -> Header:
    if len(text) > _LONGEST_HEADER or text.lstrip("+-")[:1].isdigit():
        return Header(text)
    found = words(re.sub(r"(?<=[A-Za-z])\.\d$", "", text))  # pandas numbers repeated headers: "Bid.1"
    unit, vol_type = named(UNIT_WORDS, found), named(VOL_TYPE_WORDS, found)
    time_unit = "days" if found in (["dte"], ["dtm"]) else named(TIME_WORDS, found)
    if whole := _RANKED.get("".join(found)):
        return Header(text, *whole, time_unit=time_unit)

    side = named(SIDE_WORDS, found)
    vocabularies = (UNIT_WORDS, TIME_WORDS, VOL_TYPE_WORDS, SIDE_WORDS, _FILLER)
    core = [word for word in found if not any(word in vocabulary for vocabulary in vocabularies)]
    spelling = "".join(core)
    if len(core) > 1 or "implied" in found:  # "Vol" alone may be a volume; "implied vol" is not
        spelling = "iv" if spelling == "vol" else "".join("vol" if word == "iv" else word for word in core)
    if not core and found:
        alone = {"vol": vol_type, "ltp": side, "time": time_unit if len(found[0]) > 1 else None}
        spelling = next((name for name, meaning in alone.items() if meaning), "")
    role, rank = _RANKED.get(spelling, (None, 0))
    if role is None and len(halves := _CORNER.split(text)) == 2:
        down, across = map(read_header, halves)
        if down.role and across.role:
            return down._replace(text=text, across=across.role)
    return Header(text, role, rank, unit, time_unit, vol_type, side)
