"""A fit's findings in words. Caveats are worth a warning; notes are not."""

import math
from collections.abc import Iterator

from sabrnet._calibration.batch import SCALED_LABELS, Fits
from sabrnet._calibration.faults import ZERO_WEIGHT, describe_dropped, dropped_quotes
from sabrnet._calibration.records import Outcome, Request, Screening
from sabrnet._calibration.screening import FAR_DEVIATIONS
from sabrnet._calibration.verdict import FAR_FACTOR, NEAR_DEVIATIONS, POOR_MISFIT, Findings
from sabrnet._doubt import count_doubtful, describe_doubt
from sabrnet._engines.selection import AUTO
from sabrnet_solvers.least_squares import OUT_OF_ITERATIONS
from sabrnet_solvers.sabr.evaluator import ALPHA, NU


def caveats(fits: Fits, smile: int, found: Findings, cause: str | None) -> tuple[str, ...]:
    request, screening, outcome = fits.view(smile)
    remarks = list(_about_the_input(request, screening, found))
    if found.dropped:
        faulty = tuple(quote for quote in dropped_quotes(fits, smile) if quote.reason != ZERO_WEIGHT)
        remarks.append(describe_dropped(faulty))
    remarks += _about_the_fit(outcome, found, cause)
    remarks += _about_the_parameters(request, outcome, found)
    if found.strong_rho and fits.choice == AUTO:
        strikes = fits.kept(smile)["strike"]
        if doubtful := count_doubtful(
            outcome.scaled_alpha, outcome.scaled_nu, outcome.beta, outcome.rho, strikes
        ):
            remarks.append(describe_doubt(doubtful, len(strikes)))
    return tuple(remarks)


def message(fits: Fits, smile: int, found: Findings, told: tuple[str, ...]) -> str:
    """Whether the fit converged, the caveats that were told, and the notes."""
    remarks = [*(() if found.unconverged else ("converged",)), *told]
    if found.loose and not (found.poor or found.rho_on_bound or found.nu_on_limit):
        request, _, outcome = fits.view(smile)
        errors = {"nu": outcome.nu_error / math.sqrt(request.expiry), "rho": outcome.rho_error}
        sizes = " and ".join(f"{error:.2g} in {name}" for name, error in errors.items() if error)
        remarks.append(f"the quotes hardly determine the smile: the standard error is {sizes}")
    if smile in fits.departures:
        remarks.append(f"used the PDE, because the fit leaves the network's domain: {fits.departures[smile]}")
    if found.interpolated:
        remarks.append("no quote is at the forward: match_atm interpolated between the nearest two")
    if found.unweighted:
        remarks.append(
            describe_dropped(
                tuple(each for each in dropped_quotes(fits, smile) if each.reason == ZERO_WEIGHT)
            )
        )
    if found.lifted:
        remarks.append("lifted above the expiry before it, to remove a calendar arbitrage")
    return "; ".join(remarks)


def _about_the_input(request: Request, screening: Screening, found: Findings) -> Iterator[str]:
    """Normal SABR fits in any unit, so there only the strikes' standard deviations can show a slip."""
    if found.strikes_near:
        yield (
            f"every strike is within {NEAR_DEVIATIONS:g} standard deviations of the forward: "
            "if the vols are in bp or percent, pass decimals (0.0085 is 85 bp)"
        )
    if found.strikes_far:
        yield (
            f"most strikes are over {FAR_DEVIATIONS:g} standard deviations from the forward, "
            f"{request.forward:g}: if they are in another unit than the vols, convert them"
        )
    if found.strikes_elsewhere:
        yield (
            f"no strike is within a factor of {FAR_FACTOR} of the forward, {request.forward:g}: "
            "if they are moneyness or in another unit, convert them"
        )
    if found.shift_in_percent:
        yield f"shift = {request.shift:g} is {request.shift:.0%}: if it is in percent, divide by 100"
    if found.vols_in_percent:
        yield f"every vol is at least {screening.lowest_vol:.0%}: if they are in percent, divide by 100"


def _about_the_fit(outcome: Outcome, found: Findings, cause: str | None) -> Iterator[str]:
    if outcome.status == OUT_OF_ITERATIONS:
        yield (
            f"not converged: the iterations ran out after {outcome.iterations}; "
            "raise max_iterations, or hold a parameter"
        )
    elif found.unconverged:
        yield (
            "not converged: no step improves the fit, though its Jacobian predicts one; "
            "try another start or engine, or hold a parameter"
        )
    elif found.poor:
        kind, size = (
            ("RMS", outcome.misfit) if outcome.misfit > POOR_MISFIT else ("worst", outcome.worst_misfit)
        )
        yield f"a poor fit, whose {kind} error is {size:.1%} of the vols" + (f": {cause}" if cause else "")


def _about_the_parameters(request: Request, outcome: Outcome, found: Findings) -> Iterator[str]:
    if found.flat:
        finding = "no smile of the model fits better than none" if found.poor else "the quotes show no smile"
        yield f"nu is on its lower bound of 0: {finding}{', so rho means nothing' * math.isnan(request.rho)}"
    if found.rho_idle:
        yield "nu is held at 0, so rho means nothing: hold it too"
    if found.rho_on_bound:
        side, beta = ("lower bound of -1", "lower") if outcome.rho < 0 else ("upper bound of 1", "higher")
        yield f"rho is on its {side}: the skew is too steep for the model, or needs a {beta} beta"
    if found.beta_on_bound:
        yield f"beta is on its {'lower bound of 0' if outcome.beta < 0.5 else 'upper bound of 1'}"
    remedy = "hold nu" if math.isnan(request.nu) else "check the shift and the held parameters"
    if found.alpha_on_limit:
        yield f"{SCALED_LABELS[ALPHA]} is on the search's upper bound of {outcome.scaled_alpha:.2g}: {remedy}"
    if found.nu_on_limit:
        yield f"{SCALED_LABELS[NU]} is on the search's upper bound of {outcome.scaled_nu:.3g}: {remedy}"
    if found.confounded:
        yield (
            "beta and rho can hardly be told apart (their estimates' correlation is "
            f"{outcome.correlation:.3f}): "
            "hold beta"
        )
