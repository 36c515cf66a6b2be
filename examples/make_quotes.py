"""Write the example quote files. None holds market data.

python examples/make_quotes.py [FOLDER]
"""

import datetime
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import sabrnet
from sabrnet.heston import Heston

EQUITY = Heston(spot=100.0, rate=0.03, dividend=0.01, v0=0.05, kappa=1.0, theta=0.08, sigma=0.6, rho=-0.6)
CHAIN_DATE = datetime.date(2025, 1, 17)
YEARS = {"3M": 0.25, "6M": 0.5, "1Y": 1.0, "2Y": 2.0, "5Y": 5.0, "10Y": 10.0, "20Y": 20.0, "30Y": 30.0}


def heston_quotes() -> pd.DataFrame:
    """Black vols in the plain columns, 15 strikes an expiry."""
    smiles = []
    for label in ("3M", "6M", "1Y", "2Y", "5Y"):
        expiry = YEARS[label]
        forward = round(EQUITY.forward(expiry), 4)
        strikes = np.round(forward * np.exp(np.sqrt(expiry) * np.linspace(-0.4, 0.3, 15)), 1)
        quotes = {"strike": strikes, "vol": EQUITY.vol(strikes, expiry).round(6), "vol_type": "lognormal"}
        smiles.append(
            pd.DataFrame({"smile": label, "expiry": expiry, "forward": forward, **quotes, "shift": 0})
        )
    return pd.concat(smiles)


def option_chain() -> pd.DataFrame:
    """Bid and ask prices of calls and puts, to the cent, with no forward."""
    rows = []
    for days in (63, 154, 336):
        for option in ("call", "put"):
            for strike in range(70, 135, 5):
                price = EQUITY.price(strike, days / 365, option=option)
                half_spread = 0.01 + 0.005 * price
                rows.append(
                    {
                        "expiration": CHAIN_DATE + datetime.timedelta(days),
                        "type": option,
                        "strike": strike,
                        "bid": round(max(price - half_spread, 0.0), 2),
                        "ask": round(price + half_spread, 2),
                    }
                )
    return pd.DataFrame(rows)


def swaption_cube() -> pd.DataFrame:
    """Normal vols in bp by offset from the forward, some of it negative: shifted SABR plus noise."""
    noise = np.random.default_rng(0)
    offsets = np.array([-150, -100, -50, -25, 0, 25, 50, 100, 200])
    rows = []
    for expiry_label in ("1Y", "5Y", "10Y", "20Y"):
        for tenor_label in ("2Y", "10Y", "30Y"):
            expiry, tenor = YEARS[expiry_label], YEARS[tenor_label]
            forward = round(0.018 - 0.026 * np.exp(-(expiry + tenor / 2) / 8), 5)
            vols = sabrnet.implied_vol(
                forward + offsets / 1e4,
                forward=forward,
                expiry=expiry,
                alpha=0.034 - 0.0003 * expiry - 0.0001 * tenor,
                beta=0.5,
                nu=(0.5 - 0.002 * tenor) * expiry**-0.25,
                rho=0.1 - 0.1 * np.log(expiry) - 0.004 * tenor,
                shift=0.03,
                vol_type="normal",
                engine="pde",
            )
            quotes = np.round(vols * 1e4 + noise.normal(0, 0.15, len(offsets)), 1)
            labels = {"Expiry": expiry_label, "Tenor": tenor_label, "Forward (%)": round(100 * forward, 3)}
            rows.append(
                labels
                | {
                    f"{offset:+d}bp" if offset else "ATM": vol
                    for offset, vol in zip(offsets, quotes, strict=True)
                }
            )
    return pd.DataFrame(rows)


def main(folder: Path) -> None:
    heston_quotes().to_csv(folder / "heston_quotes.csv", index=False, lineterminator="\n")
    option_chain().to_csv(folder / "option_chain.csv", index=False, lineterminator="\n")
    cube = swaption_cube().to_csv(index=False, lineterminator="\n")
    (folder / "swaption_cube.csv").write_text(f"Made-up swaption normal vols (bp)\n{cube}", newline="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
