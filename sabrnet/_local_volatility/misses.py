"""Which quotes a fit could not meet, and why.

At equal moneyness an option cannot lose value as its expiry grows. A quote below an earlier expiry's price is
a calendar arbitrage. The expiries are fitted in order, so the earlier one stands and the later is missed.
"""

import math
from collections.abc import Sequence

import numpy as np

from sabrnet._local_volatility.market import MarketSmile
from sabrnet_solvers import bachelier, black
from sabrnet_solvers.arrays import BoolArray, FloatArray
from sabrnet_solvers.local_volatility.model import Model

# As shares of the quoted vol.
_NOTABLE_SHORTFALL = 1e-3
_NOTABLE_ERROR = 1e-2
_MOST_STRIKES_LISTED = 5
_BP = 1e4


def vols_at_prices_of(model: Model, time: float, smile: MarketSmile) -> FloatArray:
    """The vols that the smile would have with the model's prices at `time`, in the quotes' own units."""
    log_strikes, normal = smile.scaled.log_strikes, smile.vol_type == "normal"
    prices = model.prices(time, np.exp(log_strikes))
    with np.errstate(divide="ignore"):
        total_vols = (bachelier if normal else black).total_vols(log_strikes, np.log(prices))
    unit = smile.forward + smile.shift if normal else 1.0
    return np.where(prices > 0, total_vols, 0.0) * unit / math.sqrt(smile.scaled.expiry)


def describe(smiles: Sequence[MarketSmile], model: Model, smoothing: float) -> list[str]:
    """One message for each kind of miss. Quotes of zero weight do not count."""
    crossings, others = [], []
    for index, smile in enumerate(smiles):
        counted = smile.scaled.weights > 0
        errors = np.abs(vols_at_prices_of(model, smile.scaled.expiry, smile) - smile.vols)
        if index and (low := counted & _lie_below(model, smiles[index - 1], smile)).any():
            crossings.append(f"{_named(smile, low, errors)}, below {_obstacle(smiles, model, smile, low)}")
        elif (missed := counted & (errors > _NOTABLE_ERROR * smile.vols + smoothing)).any():
            others.append(_named(smile, missed, errors))

    messages = []
    if stuck := [f"{interval.expiry:.6g}" for interval in model.intervals if not interval.converged]:
        messages.append(
            f"the fit did not converge at expiry {', '.join(stuck)}: check those quotes, or raise smoothing"
        )
    if crossings:
        messages.append(
            "calendar arbitrage: these quotes have less total variance than an earlier expiry at the same "
            f"moneyness, and cannot be met: {'; '.join(crossings)}. Check both expiries' vols and forwards, "
            "and leave out the wrong quotes"
        )
    if others and not stuck:
        messages.append(
            f"the fit misses quotes by over {_NOTABLE_ERROR:.0%} of their vol: {'; '.join(others)}. They may "
            "hold a butterfly arbitrage, or lie closer than the mesh resolves: leave them out, or raise steps"
        )
    return messages


def _lie_below(model: Model, earlier: MarketSmile, smile: MarketSmile) -> BoolArray:
    return vols_at_prices_of(model, earlier.scaled.expiry, smile) > (1 + _NOTABLE_SHORTFALL) * smile.vols


def _obstacle(smiles: Sequence[MarketSmile], model: Model, smile: MarketSmile, low: BoolArray) -> str:
    """The first expiry that lies above the low quotes: those between may only be resting on it."""
    earlier = next(each for each in smiles if _lie_below(model, each, smile)[low].any())
    places, quoted = smile.scaled.log_strikes[_lie_below(model, earlier, smile)], earlier.scaled.log_strikes
    within = np.any((quoted[0] <= places) & (places <= quoted[-1]))
    return earlier.name if within else f"the extrapolated wing of {earlier.name}"


def _named(smile: MarketSmile, chosen: BoolArray, errors: FloatArray) -> str:
    strikes, worst = [f"{strike:.6g}" for strike in smile.strikes[chosen]], errors[chosen].argmax()
    if len(strikes) > _MOST_STRIKES_LISTED:
        where = f"{len(strikes)} strikes from {strikes[0]} to {strikes[-1]}"
    else:
        where = f"strike{'s' if len(strikes) > 1 else ''} {', '.join(strikes)}"
    return f"{smile.name} at {where} (off by {_BP * errors[chosen][worst]:.1f} bp at {strikes[worst]})"
