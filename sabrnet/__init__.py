"""The exact SABR model at the speed of Hagan's expansion.

`read_quotes` reads a file, `calibrate_all` fits its smiles, and a `Surface` of those prices options. For one
smile, use `calibrate` and `Smile`; for vols from parameters, `implied_vol`. Numbers are decimals (0.2 is 20%,
0.0085 is 85 bp), and times are years.
"""

import gc as _gc
import importlib as _importlib
import typing as _typing

# Importing numba and pandas makes many objects and no garbage, so sweeps for it would only waste time.
_was_collecting = _gc.isenabled()
_gc.disable()
try:
    from sabrnet._calibration.calibrate import calibrate
    from sabrnet._calibration.faults import DroppedQuote
    from sabrnet._calibration.fit import Fit
    from sabrnet._calibration.hagan import from_hagan, to_hagan
    from sabrnet._engines.base import Engine
    from sabrnet._engines.store import load
    from sabrnet._errors import DomainError, InputError, ModelError, SabrnetWarning
    from sabrnet._implied_vol import implied_vol
    from sabrnet._inversions import price_from_vol, vol_from_price
    from sabrnet._quotes.reader import read_quotes
    from sabrnet._risk import Greeks
    from sabrnet._smile import Smile
    from sabrnet._solve_pde import PdeResult, solve_pde
    from sabrnet._surface.calibrate_all import calibrate_all
    from sabrnet._surface.surface import Surface
finally:
    if _was_collecting:
        _gc.enable()

__all__ = [
    "DomainError",
    "DroppedQuote",
    "Engine",
    "Fit",
    "Greeks",
    "InputError",
    "ModelError",
    "PdeResult",
    "SabrnetWarning",
    "Smile",
    "Surface",
    "calibrate",
    "calibrate_all",
    "from_hagan",
    "implied_vol",
    "load",
    "price_from_vol",
    "read_quotes",
    "solve_pde",
    "to_hagan",
    "vol_from_price",
]

# Public sub-modules, which load on first use so that `import sabrnet` stays light.
_SUBMODULES = (
    "cev",
    "clv",
    "fokker_planck",
    "fx",
    "heston",
    "local_volatility",
    "quantlib",
    "rates",
    "stencils",
    "typing",
)

if _typing.TYPE_CHECKING:  # a type checker that saw __getattr__ would accept any misspelt name
    from sabrnet import (  # noqa: F401
        cev,
        clv,
        fokker_planck,
        fx,
        heston,
        local_volatility,
        quantlib,
        rates,
        stencils,
        typing,
    )
else:

    def __getattr__(name: str) -> object:
        if name in _SUBMODULES:
            return _importlib.import_module(f"sabrnet.{name}")
        raise AttributeError(f"module 'sabrnet' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_SUBMODULES})
