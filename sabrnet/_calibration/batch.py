"""Fit a batch of smiles: screen the quotes, choose each smile's engine, and search on all cores."""

import functools
import math
from typing import Any

import numpy as np

from sabrnet._calibration.problem import settings_of
from sabrnet._calibration.records import (
    NAMES,
    OUTCOME,
    QUOTE,
    SCREENING,
    Batch,
    Outcome,
    Records,
    Request,
    Screening,
)
from sabrnet._calibration.screening import screen
from sabrnet._calibration.search import search
from sabrnet._engines.base import WHOLE_DOMAIN, Domain, Engine
from sabrnet._engines.pde import PDE
from sabrnet._engines.selection import AUTO, for_normal_sabr, resolve
from sabrnet._threads import map_smiles
from sabrnet_solvers.arrays import BoolArray, IntArray
from sabrnet_solvers.least_squares import CONVERGED, NOT_FINITE

USUAL_ITERATIONS = 1000
SCALED_LABELS = ("alpha F^(beta-1) sqrt(T)", "beta", "nu sqrt(T)", "rho")
_LEARNED_MISFIT = 2e-4  # a fit on a domain's edge that is this good has no reason to leave
_SMILES_A_TASK = 32  # few enough to share out evenly, and for Ctrl-C to be heard at once


def box_of(domain: Domain) -> tuple[tuple[float, float], ...]:
    """A domain's ranges in the order of the parameters."""
    return domain.scaled_alpha, domain.beta, domain.scaled_nu, domain.rho


class Fits:
    """The best fit of each smile of a batch. `choice` is the caller's argument `engine`."""

    def __init__(
        self,
        batch: Batch,
        choice: str | Engine,
        max_iterations: int = USUAL_ITERATIONS,
        workers: int | None = 1,
        progress: str | None = None,
    ) -> None:
        self.batch, self.choice, self.workers = batch, choice, workers
        self._max_iterations, self._progress = max_iterations, progress
        count = len(batch.requests)
        self.screenings, self.outcomes = np.empty(count, SCREENING), np.zeros(count, OUTCOME)
        self.quotes = np.empty(len(batch.strikes), QUOTE)
        self.departures: dict[int, str] = {}  # why a smile's fit leaves a learned model's domain
        unbounded = screen(*batch, self.screenings, self.quotes)
        self.remarkable = 0  # if this stays zero, every smile has a fit with no caveat
        if unbounded:
            self._search(for_normal_sabr(choice, 0.0), batch.requests)
        if unbounded < count:
            self._fit_absorbed(resolve(choice))

    def engine(self, smile: int) -> Engine:
        """The one that fitted a smile."""
        if self.batch.requests["shift"][smile] == math.inf:
            return for_normal_sabr(self.choice, 0.0)
        return PDE if smile in self.departures and self.choice == AUTO else resolve(self.choice)

    def view(self, smile: int) -> tuple[Request, Screening, Outcome]:
        """One smile's records, as plain numbers."""
        return (
            Request._make(self.batch.requests.item(smile)),
            Screening._make(self.screenings.item(smile)),
            Outcome._make(self.outcomes.item(smile)),
        )

    def kept(self, smile: int) -> Records:
        """The quotes that a smile's fit used."""
        return self.quotes[self.batch.requests["first"][smile] :][: self.screenings["kept"][smile]]

    @functools.cached_property
    def used(self) -> BoolArray:
        """Which of `quotes` are those that the fits used."""
        owners = self.batch.owners()
        return np.arange(len(owners)) < (self.batch.requests["first"] + self.screenings["kept"])[owners]

    @functools.cached_property
    def fitted(self) -> BoolArray:
        """Which smiles have a fit, converged or not."""
        fitted = (self.screenings["fault"] == 0) & (self.outcomes["status"] != NOT_FINITE)
        fitted[list(self.departures)] &= self.choice == AUTO
        return fitted

    @property
    def converged(self) -> BoolArray:
        return self.fitted & (self.outcomes["status"] == CONVERGED)

    def _fit_absorbed(self, engine: Engine) -> None:
        if engine.costly:
            self._search(engine.guide, self.batch.requests, counted=False)
            self._search(engine, self.from_outcomes())
            return
        self._search(engine, self.batch.requests)
        if engine.domain is None or (
            engine.domain == WHOLE_DOMAIN and not (self.remarkable and self.outcomes["outside"].any())
        ):
            return
        searched = (self.screenings["fault"] == 0) & (self.batch.requests["shift"] < math.inf)
        for smile in np.flatnonzero(searched).tolist():
            if departure := _departure(engine.domain, *self.view(smile)):
                self.departures[smile] = departure
        self.remarkable += len(self.departures)
        if self.departures and self.choice == AUTO:
            self._search(PDE, self.from_outcomes(), np.array(list(self.departures)))

    def from_outcomes(self) -> Records:
        """The requests, to start from the fits that they have."""
        requests, found = (
            self.batch.requests.copy(),
            (self.screenings["fault"] == 0) & (self.outcomes["status"] != NOT_FINITE),
        )
        for name in NAMES:
            requests[f"start_{name}"][found] = self.outcomes[name][found]
        return requests

    def _search(
        self, engine: Engine, requests: Records, only: IntArray | None = None, counted: bool = True
    ) -> None:
        guide: Any = engine.guide  # compiled, whatever the engine is
        shared, limits = (guide.evaluator, settings_of(engine)), (self._max_iterations, engine.costly)
        if len(requests) == 1 and not self._progress:
            own = requests, self.screenings, self.quotes, self.outcomes
            self.remarkable += engine.run(search, *shared, *own, *limits)
            return

        def search_span(span: slice) -> int:
            own = requests[span], self.screenings[span], self.quotes, self.outcomes[span]
            return engine.run(search, *shared, *own, *limits)

        size = 1 if engine.costly else _SMILES_A_TASK
        firsts = range(0, len(requests), size) if only is None else only.tolist()
        spans = [slice(first, min(first + size, len(requests))) for first in firsts]
        sizes = [span.stop - span.start for span in spans]
        progress = self._progress if counted else None
        self.remarkable += sum(
            map_smiles(search_span, spans, workers=self.workers, progress=progress, sizes=sizes)
        )


def _departure(domain: Domain, request: Request, screening: Screening, outcome: Outcome) -> str:
    """What lies beyond a learned model's domain, or presses on an edge that is not the search's own."""
    root_time = math.sqrt(request.expiry)
    fixed = (
        request.alpha * screening.level ** (request.beta - 1) * root_time,
        request.beta,
        request.nu * root_time,
        request.rho,
    )
    found = outcome.scaled_alpha, outcome.beta, outcome.scaled_nu, outcome.rho
    has_reason = outcome.status != NOT_FINITE and outcome.misfit >= _LEARNED_MISFIT
    axes = list(zip(SCALED_LABELS, fixed, found, box_of(domain), box_of(WHOLE_DOMAIN), strict=True))
    for label, given, value, (low, high), ends in (*axes[1:], axes[0]):  # alpha follows the others
        if outcome.outside and (given < low or given > high):
            return f"{label} is held at {given:.6g}, outside [{low:g}, {high:g}]"
        if has_reason and math.isnan(given) and not low < value < high and (value not in ends or low == high):
            return f"{label} runs out of [{low:g}, {high:g}]"
    if outcome.status == NOT_FINITE and domain.scaled_alpha != WHOLE_DOMAIN.scaled_alpha:
        low, high = domain.scaled_alpha
        return f"no {SCALED_LABELS[0]} in [{low:g}, {high:g}] gives these vols"
    return ""
