"""The result of a calibration."""

import functools
import math
from typing import Any

import numpy as np

from sabrnet._calibration import uncertainty, verdict
from sabrnet._calibration.quotes import DroppedQuote
from sabrnet._calibration.request import Request
from sabrnet._calibration.search import Found
from sabrnet._engines.selection import AUTO
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.least_squares import CONVERGED


class Fit:
    """What `calibrate` returns. Errors are in the quotes' own units and are not weighted."""

    def __init__(self, request: Request, found: Found, engine: Any) -> None:
        self._request, self._found, self._engine = request, found, engine
        self._caveats = verdict.caveats(request, found, automatic=engine == AUTO)

    @functools.cached_property
    def smile(self) -> Smile:
        """The fitted smile, which prices with the engine that fitted it."""
        request = self._request
        parameters = request.unscaled(self._found.outcome.parameters)
        engine = "pde" if self._found.departure else self._engine
        return Smile(
            forward=request.forward, expiry=request.expiry, shift=request.shift, engine=engine, **parameters
        )

    @property
    def converged(self) -> bool:
        return self._found.outcome.status == CONVERGED

    @property
    def caveats(self) -> tuple[str, ...]:
        """The parts of `message` that `calibrate` warns of."""
        return self._caveats

    @property
    def message(self) -> str:
        """Whether the fit converged, and everything else that it has to say."""
        status = ["converged"] if self.converged else []
        return "; ".join([*status, *self._caveats, *verdict.notes(self._request, self._found)])

    @property
    def engine(self) -> str:
        """The name of the engine that was used: never "auto"."""
        return self._found.engine.name

    @property
    def iterations(self) -> int:
        """The steps of the descent that found this fit."""
        return self._found.outcome.iterations

    @property
    def strikes(self) -> FloatArray:
        """The strikes of the quotes that were kept, in the order given."""
        return self._request.quotes.strikes.copy()

    @property
    def vols(self) -> FloatArray:
        """The quotes that were kept."""
        return self._request.quotes.vols.copy()

    @property
    def dropped(self) -> tuple[DroppedQuote, ...]:
        """The others, each with its position, strike, vol and reason."""
        return self._request.quotes.dropped

    @property
    def errors(self) -> FloatArray:
        """The fitted vol less the quote, along `strikes`."""
        quotes = self._request.quotes
        return self._found.outcome.vols[: len(quotes.vols)] / quotes.unit - quotes.vols

    @property
    def rms_error(self) -> float:
        errors = self.errors
        return math.sqrt(errors @ errors / len(errors))

    @property
    def max_error(self) -> float:
        return float(np.abs(self.errors).max())

    @functools.cached_property
    def standard_errors(self) -> dict[str, float]:
        """For each fitted parameter. Infinite if the quotes do not determine it, or none is spare."""
        return uncertainty.standard_errors(self._request, self._found)

    @functools.cached_property
    def sensitivities(self) -> dict[str, FloatArray]:
        """For each fitted parameter, its derivative in each quote along `strikes`, at fixed weights."""
        return uncertainty.sensitivities(self._request, self._found)

    def __repr__(self) -> str:
        return f"Fit({self.smile!r}, rms_error={self.rms_error:.3g}, message={self.message!r})"
