"""FX options, which are quoted by delta: at the money, in risk reversals and in strangles.

`calibrate` fits one expiry. `sabrnet.read_quotes` reads files of such quotes, and `Smile.strike_for_delta`
and `Smile.vol_for_delta` lead from a smile back to them.
"""

from sabrnet._fx.calibrate import calibrate

__all__ = ["calibrate"]
