"""The result of a calibration."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING

import numpy as np

from sabrnet._calibration import remarks, uncertainty
from sabrnet._calibration.batch import Fits
from sabrnet._calibration.causes import explain
from sabrnet._calibration.faults import DroppedQuote, dropped_quotes, raise_failure
from sabrnet._calibration.records import Outcome
from sabrnet._calibration.verdict import CAVEATS, VERDICTS, Findings, Verdict, find
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import FloatArray

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit:
    """What `calibrate` returns. Errors are vols of the quotes' own type, as decimals, and are not weighted.

    Example:
        >>> strikes, vols = [70, 85, 100, 115, 130], [0.302, 0.251, 0.217, 0.200, 0.200]
        >>> fit = sabrnet.calibrate(strikes, vols, forward=100, expiry=1, beta=0.9)
        >>> fit.verdict, fit.message, round(fit.smile.rho, 2)
        ('good', 'converged', -0.47)
        >>> fit.converged, fit.engine, fit.iterations < 20, fit.caveats, fit.dropped
        (True, 'network', True, (), ())

        The fitted vols, and how far they miss:

        >>> np.allclose(fit.smile.vol(fit.strikes), fit.vols + fit.errors)
        True
        >>> fit.rms_error < fit.max_error < 0.002
        True

        How well the quotes fix rho, and which way it moves when the highest strike's vol rises:

        >>> fit.standard_errors["rho"] < 0.05, bool(fit.sensitivities["rho"][-1] > 0)
        (True, True)
    """

    def __init__(self, fits: Fits, smile: int) -> None:
        self._fits, self._index = fits, smile
        if fits.remarkable:
            raise_failure(fits, smile)

    @functools.cached_property
    def _outcome(self) -> Outcome:
        return Outcome._make(self._fits.outcomes.item(self._index))

    @functools.cached_property
    def _findings(self) -> Findings:
        limits = self._fits.engine(self._index).limits
        return find(*self._fits.view(self._index), limits.scaled_alpha[1], limits.scaled_nu[1])

    @functools.cached_property
    def smile(self) -> Smile:
        """The fitted smile, which prices with the engine that fitted it."""
        request, _, outcome = self._fits.view(self._index)
        return Smile(
            forward=request.forward,
            expiry=request.expiry,
            alpha=outcome.alpha,
            beta=outcome.beta,
            nu=outcome.nu,
            rho=outcome.rho,
            shift=request.shift,
            engine="pde" if self._index in self._fits.departures else self._fits.choice,
        )

    @property
    def verdict(self) -> Verdict:
        """Whether the fit is "good", "ill-determined" or "poor". `message` says why.

        It is poor if it has not converged, or misses the quotes by over 4% of their size. It is
        ill-determined if it fits them, but they leave nu or rho loose, or put one on a bound.
        """
        return VERDICTS[self._findings.rank]

    @property
    def converged(self) -> bool:
        """Whether the search ended at a minimum. That minimum may still be a poor fit; see `verdict`."""
        return not self._findings.unconverged

    @property
    def caveats(self) -> tuple[str, ...]:
        """The parts of `message` that `calibrate` warns of."""
        return self._caveats if self._fits.remarkable and any(self._findings[:CAVEATS]) else ()

    @functools.cached_property
    def _caveats(self) -> tuple[str, ...]:
        causes = explain(self._fits, np.array([self._index])) if self._findings.poor else {}
        return remarks.caveats(self._fits, self._index, self._findings, causes.get(self._index))

    @property
    def message(self) -> str:
        """Whether the fit converged, and everything else that it has to say."""
        return remarks.message(self._fits, self._index, self._findings, self.caveats)

    @property
    def engine(self) -> str:
        """The name of the engine that was used, which is never "auto"."""
        return self._fits.engine(self._index).name

    @property
    def iterations(self) -> int:
        """The steps of the descent that found this fit, those of its warm start included."""
        return self._outcome.iterations

    @property
    def strikes(self) -> FloatArray:
        """The strikes of the quotes that were kept, in the order given."""
        return self._fits.batch.strikes[self._fits.kept(self._index)["position"]]

    @property
    def vols(self) -> FloatArray:
        """The quotes that were kept, along `strikes`."""
        return self._fits.batch.vols[self._fits.kept(self._index)["position"]]

    @property
    def dropped(self) -> tuple[DroppedQuote, ...]:
        """The other quotes, each with its position, strike, vol and reason."""
        return dropped_quotes(self._fits, self._index)

    @property
    def errors(self) -> FloatArray:
        """The fitted vol less the quote, along `strikes`."""
        return self._fits.kept(self._index)["error"].copy()

    @property
    def rms_error(self) -> float:
        """The root mean square of `errors`."""
        return self._outcome.rms_error

    @property
    def max_error(self) -> float:
        """The largest size of `errors`."""
        return self._outcome.max_error

    @functools.cached_property
    def standard_errors(self) -> dict[str, float]:
        """For each fitted parameter, by name.

        Infinite if the quotes do not determine it, or none is spare.
        """
        return uncertainty.standard_errors(self._fits, self._index)

    @functools.cached_property
    def sensitivities(self) -> dict[str, FloatArray]:
        """For each fitted parameter, its derivative in each quote along `strikes`, at fixed weights."""
        return uncertainty.sensitivities(self._fits, self._index)

    def plot(self) -> Figure:
        """Draw the quotes, the fit and its errors in a new pyplot figure.

        Returns:
            The matplotlib figure, to show or to save.

        Example:
            >>> fit = sabrnet.calibrate([80, 100, 120], [0.25, 0.2, 0.19], forward=100, expiry=1, beta=1)
            >>> fit.plot().savefig("fit.png")
        """
        from sabrnet._report.plots import plot_fit

        return plot_fit(self, self._fits.view(self._index)[0].quote_shift)

    def __repr__(self) -> str:
        return f"Fit({self.smile!r}, rms_error={self.rms_error:.3g}, message={self.message!r})"
