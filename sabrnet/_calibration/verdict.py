"""What is to be said of a fit, as conditions that serve a kernel, one fit and a table's columns alike."""

import math
from typing import Any, Literal, NamedTuple

from sabrnet._calibration.records import Outcome, Request, Screening
from sabrnet._calibration.screening import SAME_STRIKE, SUSPECT_VOL
from sabrnet._doubt import DOUBTFUL_RHO
from sabrnet_solvers.least_squares import CONVERGED
from sabrnet_solvers.routines import routine

Verdict = Literal["good", "ill-determined", "poor"]
VERDICTS: tuple[Verdict, ...] = ("good", "ill-determined", "poor")  # from best to worst

# Real smiles are fitted to within about 3% of their vols. A fit is poor beyond these, on average or at worst.
POOR_MISFIT, POOR_WORST_MISFIT = 0.04, 0.25
# A parameter is ill-determined beyond these standard errors. That of n is relative to n plus a small one.
_LOOSE_RHO, _LOOSE_NU, _SMALL_NU = 0.25, 0.35, 0.1
FLAT_NU = 5e-3  # below this n, rho has no hold on the smile, and n creeps towards zero without arriving
_CONFOUNDED = 0.95  # the size of the correlation between the estimates of beta and rho
_ON_BOUND = 2e-3  # a search creeps up to a bound, and may stop just short
_NEGLIGIBLE_NU = 0.05  # a few hours from expiry, a real vol of vol has a tiny nu sqrt(T) too
FAR_FACTOR = 5
_FAR_LOG_STRIKE = math.log(FAR_FACTOR)
NEAR_DEVIATIONS = 0.03
_SHIFT_IN_PERCENT = 0.5


class Findings(NamedTuple):
    """Each is a bool, or an array of them. In this order they are told: doubts about the input come first."""

    strikes_near: Any
    strikes_far: Any
    strikes_elsewhere: Any
    shift_in_percent: Any
    vols_in_percent: Any
    dropped: Any
    unconverged: Any
    poor: Any
    flat: Any
    rho_idle: Any
    rho_on_bound: Any
    beta_on_bound: Any
    alpha_on_limit: Any
    nu_on_limit: Any
    confounded: Any
    strong_rho: Any
    # The rest are notes, which are not worth a warning.
    loose: Any
    interpolated: Any
    unweighted: Any
    lifted: Any

    @property
    def rank(self) -> Any:
        """The verdict's place in VERDICTS."""
        poor = self.poor | self.unconverged
        on_bound = self.flat | self.rho_idle | self.rho_on_bound | self.alpha_on_limit | self.nu_on_limit
        return 1 * (poor | on_bound | self.confounded | self.loose) + 1 * poor


CAVEATS = Findings._fields.index("loose")


@routine
def find(
    request: Request, screening: Screening, outcome: Outcome, largest_alpha: float, largest_nu: float
) -> Findings:
    # Only NaN, which marks a parameter to fit, differs from itself.
    free_alpha, free_beta = request.alpha != request.alpha, request.beta != request.beta
    free_nu, free_rho = request.nu != request.nu, request.rho != request.rho
    unbounded, bounded = request.shift == math.inf, request.shift != math.inf
    has_smile = (outcome.scaled_nu >= FLAT_NU) | (outcome.nu >= _NEGLIGIBLE_NU)
    flat = free_nu & (outcome.scaled_nu < FLAT_NU) & (outcome.nu < _NEGLIGIBLE_NU)
    elsewhere = (screening.lowest_strike > _FAR_LOG_STRIKE) | (screening.highest_strike < -_FAR_LOG_STRIKE)
    loose = (outcome.rho_error > _LOOSE_RHO) | (
        outcome.nu_error > _LOOSE_NU * (outcome.scaled_nu + _SMALL_NU)
    )
    return Findings(
        unbounded & (screening.distinct > 1) & (screening.most_deviations < NEAR_DEVIATIONS),
        unbounded & (screening.far_share > 0.5),
        bounded & elsewhere,
        bounded
        & (request.shift >= _SHIFT_IN_PERCENT)
        & (FAR_FACTOR * abs(request.forward) < _SHIFT_IN_PERCENT),
        (request.quote_shift != math.inf) & (screening.lowest_vol > SUSPECT_VOL),
        screening.faulty > 0,
        outcome.status != CONVERGED,
        (outcome.misfit > POOR_MISFIT) | (outcome.worst_misfit > POOR_WORST_MISFIT),
        flat,
        free_rho & (request.nu == 0),
        free_rho & has_smile & (abs(outcome.rho) > 1 - _ON_BOUND),
        free_beta & (abs(outcome.beta - 0.5) > 0.5 - _ON_BOUND),
        free_alpha & (outcome.scaled_alpha > largest_alpha * (1 - _ON_BOUND)),
        free_nu & (outcome.scaled_nu > largest_nu * (1 - _ON_BOUND)),
        has_smile & (abs(outcome.correlation) > _CONFOUNDED),
        bounded & (abs(outcome.rho) > DOUBTFUL_RHO),
        has_smile & loose,
        request.match_atm & (screening.below_money < -SAME_STRIKE) & (screening.above_money > SAME_STRIKE),
        request.end - request.first > screening.kept + screening.faulty + request.floors,
        request.floors > 0,
    )
