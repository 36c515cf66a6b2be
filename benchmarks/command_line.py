"""`sabrnet calibrate` on about 100 smiles, warm and cold, against Python importing what it needs.

The smiles are made up, and also two real swaption cubes if SABRNET_MARKET holds them.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from timing import report, seconds

import sabrnet

IMPORTS = "import numba, pandas, scipy.special"
SMILES, STRIKES = 100, 15
CUBES = ("eur_ore_20240315.csv", "sofr_ore_20240319.csv")
ROUNDS = 4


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
    return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True), 2)


def compare(path: Path) -> None:
    """In turns, so that a slow spell of the machine falls on both."""
    command = "-m", "sabrnet", "calibrate", str(path), "--beta", "0.5", "--shift", "0.03"
    ours, theirs = np.min([(python(*command), python("-c", IMPORTS)) for _ in range(ROUNDS)], axis=0)
    report(f"sabrnet calibrate {path.name}", ours, theirs, peer=f"'{IMPORTS}'", limit=1.5)


def compare_first_run(path: Path) -> None:
    command = sys.executable, "-m", "sabrnet", "calibrate", str(path), "--beta", "0.5", "--shift", "0.03"
    with tempfile.TemporaryDirectory() as empty:
        begun = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True, env=os.environ | {"NUMBA_CACHE_DIR": empty})
        spent = time.perf_counter() - begun
    report("its first run", spent, python("-c", IMPORTS), peer=f"'{IMPORTS}'", limit=15)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "made_up.csv")
        made_up_quotes().to_csv(path, index=False)
        compare(path)
        compare_first_run(path)
    if market := os.environ.get("SABRNET_MARKET"):
        for name in CUBES:
            compare(Path(market, name))


if __name__ == "__main__":
    main()
