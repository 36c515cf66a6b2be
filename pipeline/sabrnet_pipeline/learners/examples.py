"""The dataset as a learner sees it. With the base and the scale of `features`,

    target = ln(PDE vol / base) / scale        relative error of the vol = sensitivity * error of the target

Every learner is judged by the mean of importance * |relative error|. A row's importance is

    1 + nu_weight * n^2 + vol_weight * total vol^2 + (on the base domain) base_weight * annual vol

Rows beyond the wide domain, in their parameters or their strike, count for less. So do rows of strong
correlation, and labels with a large estimated error.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import mean_absolute_error

from sabrnet._learned.features import feature_matrix, target
from sabrnet._learned.subdomain import Subdomain, share
from sabrnet_pipeline import paths
from sabrnet_pipeline.data import regions
from sabrnet_pipeline.data.dataset import read_split
from sabrnet_pipeline.learners.settings import LearnerSettings
from sabrnet_pipeline.stage import StageError
from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.sabr.coordinates import STRONG_RHO

OPTION_COLUMNS = ("scaled_alpha", "scaled_nu", "beta", "rho", "log_strike")
_LABEL_COLUMNS = ("total_vol", "error", "expiry", "in_base", "distance")
_MOST_VALIDATION_ROWS = 100_000
_ROWS_AT_ONCE = 65_536
# Where the scale is this far below its mean, the target is mostly the label's own error, magnified.
_LEAST_TELLING_SENSITIVITY = 0.1
# Short expiries are quoted far into the wings. Those wings gain this weight, half of it at this a^2 + n^2.
_SHORT_WING_GAIN, _SHORT_SIZE = 2.0, 0.6


class Examples(NamedTuple):
    """Rows in a random order."""

    options: FloatArray  # one row for each of OPTION_COLUMNS
    features: FloatArray
    target: FloatArray
    sensitivity: FloatArray
    importance: FloatArray

    @property
    def telling_targets(self) -> FloatArray:
        """The column of targets to fit a scaler to."""
        return self.target[self.sensitivity >= _LEAST_TELLING_SENSITIVITY * self.sensitivity.mean(), None]

    def within(self, subdomain: Subdomain) -> "Examples":
        """The rows in which a subdomain has a share at its widest, weighted by that share."""
        scaled_alpha, scaled_nu, _, rho, _ = self.options
        shares = share(subdomain._replace(sharpness=1.0), scaled_nu, rho, scaled_alpha)
        rows = shares > 0
        kept = self.options[:, rows], self.features[rows], self.target[rows], self.sensitivity[rows]
        return Examples(*kept, (self.importance * shares)[rows])

    def error(self, prediction: ArrayLike) -> float:
        """The weighted mean relative error of the vol."""
        scaled = (self.sensitivity * values for values in (self.target, np.ravel(prediction)))
        return float(mean_absolute_error(*scaled, sample_weight=self.importance))


def read_examples(settings: LearnerSettings, folder: Path = paths.DATASET) -> tuple[Examples, Examples]:
    """Training rows and validation rows."""
    return _read("train", settings, folder), _read("validation", settings, folder)


def _read(split: str, settings: LearnerSettings, folder: Path) -> Examples:
    columns = read_split(split, [*OPTION_COLUMNS, *_LABEL_COLUMNS], folder)
    order = np.random.default_rng(settings.seed).permutation(len(columns["total_vol"]))
    order = order[: settings.max_rows if split == "train" else _MOST_VALIDATION_ROWS]
    if not len(order):
        raise StageError(f"the {split} split has no rows to use: raise sample.solves")

    rows = {name: column[order] for name, column in columns.items()}
    options = np.array([rows[name] for name in OPTION_COLUMNS])
    vol, error, expiry, in_base, _ = (rows[name] for name in _LABEL_COLUMNS)
    parts = [
        feature_matrix(*options[:, start : start + _ROWS_AT_ONCE])
        for start in range(0, len(order), _ROWS_AT_ONCE)
    ]
    features, base, scale = map(np.concatenate, zip(*parts, strict=True))
    importance = 1 + settings.nu_weight * rows["scaled_nu"] ** 2 + settings.vol_weight * vol**2
    importance[~regions.within_wide_parameters(rows)] *= settings.margin_weight
    shortness = 1 / (1 + ((rows["scaled_alpha"] ** 2 + rows["scaled_nu"] ** 2) / _SHORT_SIZE) ** 2)
    importance *= np.where(
        regions.in_wings(rows), settings.wing_weight * (1 + _SHORT_WING_GAIN * shortness), 1
    )
    importance[in_base] += settings.base_weight * vol[in_base] / np.sqrt(expiry[in_base])
    importance[np.abs(rows["rho"]) > STRONG_RHO] *= settings.strong_rho_weight
    importance /= 1 + error / (vol * settings.doubtful_error)
    return Examples(options, features, target(base, scale, vol), scale, importance)
