"""The exact SABR model at the speed of Hagan's expansion."""

from sabrnet._calibration.calibrate import calibrate
from sabrnet._calibration.fit import Fit
from sabrnet._calibration.hagan import from_hagan, to_hagan
from sabrnet._errors import DomainError, InputError, ModelError, SabrnetWarning
from sabrnet._implied_vol import implied_vol
from sabrnet._quotes.reader import read_quotes
from sabrnet._risk import Greeks
from sabrnet._smile import Smile
from sabrnet._surface.calibrate_all import calibrate_all
from sabrnet._surface.surface import Surface

__all__ = [
    "DomainError",
    "Fit",
    "Greeks",
    "InputError",
    "ModelError",
    "SabrnetWarning",
    "Smile",
    "Surface",
    "calibrate",
    "calibrate_all",
    "from_hagan",
    "implied_vol",
    "read_quotes",
    "to_hagan",
]
