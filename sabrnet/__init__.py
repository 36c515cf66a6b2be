"""The exact SABR model at the speed of Hagan's expansion."""

from sabrnet._errors import DomainError, InputError, ModelError, SabrnetWarning
from sabrnet._implied_vol import implied_vol
from sabrnet._quotes.reader import read_quotes

__all__ = ["DomainError", "InputError", "ModelError", "SabrnetWarning", "implied_vol", "read_quotes"]
