"""The exact SABR model at the speed of Hagan's expansion."""

from sabrnet._errors import DomainError, InputError, ModelError, SabrnetWarning

__all__ = ["DomainError", "InputError", "ModelError", "SabrnetWarning"]
