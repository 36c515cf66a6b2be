"""The errors and the warning that sabrnet raises."""


class InputError(ValueError):
    """An argument or a file breaks a rule. The message names it, its value and the rule.

    Example:
        >>> try:
        ...     sabrnet.Smile(forward=100, expiry=1, alpha=0.2, beta=1, nu=0.5, rho=-40)
        ... except sabrnet.InputError as error:
        ...     print(error)
        rho must be between -1 and 1, but rho = -40
    """


class DomainError(InputError):
    """Valid parameters that the chosen engine cannot serve. Another engine may.

    Example:
        >>> try:
        ...     sabrnet.Smile(forward=100, expiry=16, alpha=0.2, beta=1, nu=2, rho=0, engine="network")
        ... except sabrnet.DomainError as error:
        ...     print(error)
        engine 'network' was not trained here: nu * sqrt(expiry) = 8 is outside [0, 6]. Use engine=...
    """


class ModelError(InputError):
    """An exported model is missing, damaged, or of a newer format. The message names the file and the remedy.

    Example:
        >>> try:
        ...     sabrnet.load("nowhere")
        ... except sabrnet.ModelError as error:
        ...     print(error)
        the model's folder nowhere does not exist: ...
    """


class SabrnetWarning(UserWarning):
    """A result was returned, with a caveat that the caller should read. A filter can make that an error.

    Example:
        >>> import warnings
        >>> strikes, vols = [80, 90, 100, 120], [0.25, 0.0, 0.2, 0.19]
        >>> with warnings.catch_warnings(action="error", category=sabrnet.SabrnetWarning):
        ...     sabrnet.calibrate(strikes, vols, forward=100, expiry=1, beta=1)
        Traceback (most recent call last):
        sabrnet._errors.SabrnetWarning: ...dropped...
    """
