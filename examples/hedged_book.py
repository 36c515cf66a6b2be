"""From a cube's file to a book of swaptions that is hedged against every quote, and to a CMS price."""

from pathlib import Path

import numpy as np
import pandas as pd

import sabrnet

MODEL = {"beta": 0.5, "shift": 0.03}
BASIS_POINT = 1e-4

# 1. Fit the cube.
quotes = sabrnet.read_quotes(Path(__file__).with_name("swaption_cube.csv"))
cube = sabrnet.Surface.from_quotes(quotes, **MODEL)

# 2. Value the book. A swaption's discount is its annuity, which comes from your own curve.
book = pd.DataFrame(
    [
        (0.0100, "2Y", "5Y", "payer", 4.8, 100e6),
        (0.0050, "7Y", "10Y", "receiver", 8.8, -40e6),
        (0.0250, "10Y", "20Y", "payer", 15.3, 25e6),
        (0.0150, "15Y", "7Y", "receiver", 5.6, 60e6),
    ],
    columns=["strike", "expiry", "tenor", "option", "discount", "amount"],
)
swaptions = book.drop(columns="amount")
greeks = cube.greeks(**swaptions, vol_type="normal")
risk = {
    "value": cube.price(**swaptions),
    "delta": greeks.delta * BASIS_POINT,
    "vega": greeks.vega * BASIS_POINT,
}
print(
    book.assign(**{name: (book.amount * each).round() for name, each in risk.items()}).to_string(), end="\n\n"
)

# 3. Its vega by quote, summed here for each smile.
hedges = cube.vega_by_quote(**book)
print((hedges.pivot_table("vega", "expiry", "tenor", "sum") * BASIS_POINT).round(), end="\n\n")


# 4. Cancel each quote's vega with the quoted swaption itself. Sizes are notionals times annuities.
def market_prices(moves):
    market = {"forward": hedges.forward, "expiry": hedges.expiry, "vol_type": "normal"}
    return sabrnet.price_from_vol(hedges.vol + moves, hedges.strike, **market)


market_vegas = (market_prices(BASIS_POINT) - market_prices(-BASIS_POINT)) / (2 * BASIS_POINT)
sizes = -hedges.vega / market_vegas

# 5. Move every quote, by 1 bp on average, and fit the cube again.
moves = np.random.default_rng(0).normal(BASIS_POINT, BASIS_POINT / 2, len(quotes))
moved = sabrnet.Surface.from_quotes(quotes.assign(vol=quotes.vol + moves), **MODEL)
unhedged_change = book.amount @ (moved.price(**swaptions) - risk["value"])
hedged_change = unhedged_change + sizes @ (market_prices(moves) - market_prices(0.0))
print(f"The move changes the book by {unhedged_change:,.0f}, and with its hedges by {hedged_change:,.0f}.")

# 6. A coupon that pays the 10-year swap rate, fixed in 7 years and paid a year later.
cms = sabrnet.rates.Cms(cube.smile("7Y", "10Y"), tenor=10, payment=8, upper_bound=0.2)
print(f"CMS rate {cms.rate:.4%}, of which convexity {cms.convexity / BASIS_POINT:.1f} bp.")
print(f"A caplet on it at 2% is worth {cms.price(0.02, discount=0.93) / BASIS_POINT:.1f} bp of the notional.")
