"""The smile of a caplet on an overnight rate."""

from __future__ import annotations

import dataclasses

from sabrnet._arguments import POSITIVE, number
from sabrnet._errors import InputError
from sabrnet._sampling import checked_smile
from sabrnet._smile import Smile
from sabrnet_solvers.willems import effective_parameters


def backward_looking(smile: Smile, *, start: float, decay: float = 1.0) -> Smile:
    """The smile of a rate compounded in arrears, whose vol fades to nothing over the accrual period.

    It has Willems's (2020) effective parameters. Apply it once: a smile that was fitted to the vols of such
    caplets, or that `strip_caplets` returned, is damped already.

    Args:
        smile: the rate's smile with no damping. Its expiry is the end of the accrual period.
        start: of the accrual period, in years, and at most the expiry. Negative if the period has begun.
        decay: positive. The vol is damped by the share of the period that is left, to this power.

    Returns:
        The smile with another alpha, nu and rho, which prices the caplet as a European option at its expiry.

    Raises:
        InputError: an argument breaks a rule.

    Example:
        >>> undamped = Smile(forward=100, expiry=1.5, alpha=1.4, beta=0.5, nu=0.8, rho=-0.65)
        >>> damped = backward_looking(undamped, start=1.0)
        >>> round(damped.alpha, 4), round(damped.nu, 4), round(damped.rho, 4)
        (1.2357, 0.7076, -0.6508)
    """
    smile, start = checked_smile(smile), number("start", start)
    if start > smile.expiry:
        raise InputError(
            f"start must be at most the smile's expiry, {smile.expiry:.10g}, which is the end of the accrual "
            f"period, but start = {start:.10g}"
        )
    alpha, nu, rho = effective_parameters(
        smile.alpha, smile.nu, smile.rho, start, smile.expiry, number("decay", decay, POSITIVE)
    )
    return dataclasses.replace(smile, alpha=alpha, nu=nu, rho=rho)
