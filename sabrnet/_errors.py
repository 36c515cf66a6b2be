"""The errors and the warning that sabrnet raises."""


class InputError(ValueError):
    """An argument or a file breaks a rule. The message names it, its value and the rule."""


class DomainError(InputError):
    """Valid parameters that the chosen engine cannot serve."""


class ModelError(InputError):
    """An exported model is missing, damaged, or of a newer format."""


class SabrnetWarning(UserWarning):
    """A result was returned, with a caveat that the caller should read."""
