"""A warm `sabrnet calibrate` on 100 made-up smiles, against Python importing the libraries that it needs."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report, seconds

import sabrnet

IMPORTS = "import numba, pandas, scipy.special"
SMILES, STRIKES = 100, 15


def made_up_quotes() -> pd.DataFrame:
    """Normal vols, as a swaption cube has them, with 0.3 bp of noise."""
    random = np.random.default_rng(0)
    smiles = []
    for index, expiry in enumerate(np.geomspace(0.25, 10, SMILES)):
        market = {
            "expiry": expiry,
            "forward": random.uniform(0.02, 0.04),
            "shift": 0.03,
            "vol_type": "normal",
        }
        strikes = market["forward"] + np.linspace(-0.015, 0.015, STRIKES) * expiry**0.25
        model = {"alpha": 0.04, "beta": 0.5, "nu": 0.6 * expiry**-0.3, "rho": random.uniform(-0.4, 0.4)}
        vols = sabrnet.implied_vol(strikes, **market, **model, engine="hagan") + random.normal(
            0, 3e-5, STRIKES
        )
        smiles.append(pd.DataFrame({"smile": f"smile {index}", **market, "strike": strikes, "vol": vols}))
    return pd.concat(smiles)


def python(*arguments: str) -> float:
    return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "quotes.csv")
        made_up_quotes().to_csv(path, index=False)
        ours = python("-m", "sabrnet", "calibrate", str(path), "--beta", "0.5")
    report(f"sabrnet calibrate, {SMILES} smiles", ours, python("-c", IMPORTS), peer=f"'{IMPORTS}'", limit=2.5)


if __name__ == "__main__":
    main()
