"""What a fit has to say about itself. Caveats are worth a warning; notes are not."""

import math

import numpy as np

from sabrnet._arguments import NO_BARRIER
from sabrnet._calibration.objective import ALPHA, BETA, NU, RHO
from sabrnet._calibration.quotes import SAME_STRIKE, ZERO_WEIGHT, describe_dropped
from sabrnet._calibration.request import Request, limits
from sabrnet._calibration.search import FLAT_NU, SCALED_LABELS, Found
from sabrnet._calibration.uncertainty import beta_rho_correlation
from sabrnet._doubt import count_doubtful, describe_doubt
from sabrnet_solvers.least_squares import OUT_OF_ITERATIONS, STALLED

_CONFOUNDED = 0.95  # the size of the correlation between the estimates of beta and rho
_FAR_FACTOR = 5
_NEAR_DEVIATIONS, _FAR_DEVIATIONS = 0.03, 20.0
_SHIFT_IN_PERCENT = 0.5
_ON_BOUND = 2e-4
_NEGLIGIBLE_NU = 0.05  # a few hours from expiry, a real vol of vol has a tiny nu sqrt(T) too


def caveats(request: Request, found: Found, automatic: bool) -> tuple[str, ...]:
    outcome = found.outcome
    remarks = _doubts_about_the_input(request)  # first, since they may be the cause of the rest
    if outcome.status == OUT_OF_ITERATIONS:
        remarks.append(
            f"not converged: the iterations ran out after {outcome.iterations}; "
            "raise max_iterations, or hold a parameter"
        )
    elif outcome.status == STALLED:
        remarks.append(
            "not converged: no step improves the fit, though its slopes promise one; "
            "try another start or engine, or hold a parameter"
        )
    remarks += _bounds_reached(request, found)
    if request.held[BETA] is None and request.held[RHO] is None and outcome.parameters[NU] >= FLAT_NU:
        correlation = beta_rho_correlation(found)
        if abs(correlation) > _CONFOUNDED:
            remarks.append(
                f"beta and rho can hardly be told apart (their estimates' correlation is {correlation:.3f}): "
                "hold beta"
            )
    if automatic and request.shift != NO_BARRIER:
        log_strikes = request.quotes.scaled[0]
        scaled_alpha, scaled_nu, beta, rho = outcome.parameters.tolist()
        if doubtful := count_doubtful(scaled_alpha, scaled_nu, beta, rho, log_strikes):
            remarks.append(describe_doubt(doubtful, len(log_strikes)))
    return tuple(remarks)


def _doubts_about_the_input(request: Request) -> list[str]:
    quotes = request.quotes
    remarks = _doubts_about_offsets(request) if request.shift == NO_BARRIER else _doubts_about_units(request)
    if quotes.dropped and (faulty := tuple(quote for quote in quotes.dropped if quote.reason != ZERO_WEIGHT)):
        remarks.append(describe_dropped(faulty))
    return remarks


def _doubts_about_offsets(request: Request) -> list[str]:
    """Normal SABR fits in any unit, so only the strikes' standard deviations can show a slip."""
    deviations = np.abs(request.quotes.scaled[0] / request.quotes.scaled[1])
    if request.quotes.distinct > 1 and deviations.max() < _NEAR_DEVIATIONS:
        return [
            f"every strike is within {_NEAR_DEVIATIONS:g} standard deviations of the forward: "
            "if the vols are in bp or percent, pass decimals (0.0085 is 85 bp)"
        ]
    if np.median(deviations) > _FAR_DEVIATIONS:
        return [
            f"most strikes are over {_FAR_DEVIATIONS:g} standard deviations from the forward, "
            f"{request.forward:g}: if they are in another unit than the vols, convert them"
        ]
    return []


def _doubts_about_units(request: Request) -> list[str]:
    quotes, remarks = request.quotes, []
    log_strikes, far = quotes.scaled[0], math.log(_FAR_FACTOR)
    if abs(log_strikes[0]) > far and (log_strikes.min() > far or log_strikes.max() < -far):
        remarks.append(
            f"no strike is within a factor of {_FAR_FACTOR} of the forward, {request.forward:g}: "
            "if they are moneyness or in another unit, convert them"
        )
    if request.shift >= _SHIFT_IN_PERCENT > _FAR_FACTOR * abs(request.forward):
        remarks.append(
            f"shift = {request.shift:g} is {request.shift:.0%}: if it is in percent, divide by 100"
        )
    if quotes.suspect:
        remarks.append(
            f"every vol is at least {quotes.vols.min():.0%}: if they are in percent, divide by 100"
        )
    return remarks


def notes(request: Request, found: Found) -> list[str]:
    remarks = []
    if found.departure:
        remarks.append(f"used the PDE, because the fit leaves the network's domain: {found.departure}")
    if request.atm_shares is not None:
        nearest = np.abs(request.quotes.scaled[0]).min()
        if nearest > SAME_STRIKE:
            remarks.append("no quote is at the forward: match_atm interpolated between the nearest two")
    if unweighted := tuple(quote for quote in request.quotes.dropped if quote.reason == ZERO_WEIGHT):
        remarks.append(describe_dropped(unweighted))
    return remarks


def _bounds_reached(request: Request, found: Found) -> list[str]:
    values, box, held = found.outcome.parameters.tolist(), limits(found.engine), request.held
    remarks = []
    if held[NU] is None and values[NU] < min(FLAT_NU, _NEGLIGIBLE_NU * math.sqrt(request.expiry)):
        idle = ", so rho means nothing" if held[RHO] is None else ""
        remarks.append(f"nu is on its lower bound of 0: the quotes show no smile{idle}")
    elif held[NU] == 0 and held[RHO] is None:
        remarks.append("nu is held at 0, so rho means nothing: hold it too")
    elif held[RHO] is None and abs(values[RHO]) > 1 - _ON_BOUND:
        side, beta = ("lower bound of -1", "lower") if values[RHO] < 0 else ("upper bound of 1", "higher")
        remarks.append(f"rho is on its {side}: the skew is too steep for the model, or needs a {beta} beta")
    if held[BETA] is None and not _ON_BOUND < values[BETA] < 1 - _ON_BOUND:
        remarks.append(f"beta is on its {'lower bound of 0' if values[BETA] < 0.5 else 'upper bound of 1'}")
    for j in (ALPHA, NU):
        if held[j] is None and values[j] >= box[j][1]:
            remedy = "hold nu" if held[NU] is None else "check the shift and the held parameters"
            remarks.append(f"{SCALED_LABELS[j]} is on the search's upper bound of {box[j][1]:g}: {remedy}")
    return remarks
