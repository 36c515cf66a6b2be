"""The strikes at which QuantLib's interpolation of some smiles' vols meets a relative tolerance.

They start as a ladder. Each interval is probed at its quarters, and halved until all three probes pass.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from sabrnet._arguments import NO_BARRIER, VOL_TYPES, Rule, VolType, choice, normal_sabr, number
from sabrnet._errors import DomainError
from sabrnet._sampling import deviation, ladder, own_vol_type
from sabrnet._smile import Smile
from sabrnet_solvers.arrays import BoolArray, FloatArray

Interpolation = Literal["spline", "linear"]

# The tolerance holds up to this many shifted forwards, or for normal SABR this many deviations to each side.
REACH = 1000.0
_FIRST_STEP = 0.5  # of the ladder
_PARTS = 4  # of an interval, between its probes
_MARGIN = 0.8  # the largest error may lie between two probes
_MOST_STRIKES = 20_000
_MOST_HALVINGS = 30
_TOLERANCE = Rule(1e-10, 1e-2, "a relative error in the vol, from 1e-10 to 0.01")


class Curve(NamedTuple):
    """One smile's vols along an axis that it may share: strikes, or with an origin, offsets from that."""

    smile: Smile
    vol_type: VolType
    lowest: float
    highest: float
    origin: float = 0.0

    @classmethod
    def of(
        cls, smile: Smile, vol_type: VolType, origin: float = 0.0, lowest_share: float = 1 / REACH
    ) -> "Curve":
        """`lowest_share` of the shifted forward is the lowest strike at which the tolerance must hold."""
        if smile.shift == NO_BARRIER:
            below = above = REACH * deviation(smile)
        else:
            level = smile.forward + smile.shift
            below, above = (1 - lowest_share) * level, (REACH - 1) * level
        return cls(smile, vol_type, smile.forward - origin - below, smile.forward - origin + above, origin)

    @property
    def barrier(self) -> float:
        return -self.smile.shift - self.origin

    def covers(self, points: FloatArray) -> BoolArray:
        return (self.lowest <= points) & (points <= self.highest)

    def vols(self, points: FloatArray) -> FloatArray:
        """Held beyond the ends. A normal vol falls to zero at the barrier, below which a put is worthless."""
        inside, places = np.unique(np.clip(points, self.lowest, self.highest), return_inverse=True)
        vols = self.smile.vol(inside + self.origin, self.vol_type)[places]
        return np.where(points <= self.barrier, 0.0, vols) if self.vol_type == "normal" else vols


def chosen_vol_type(vol_type: VolType | None, shift: float) -> VolType:
    chosen = own_vol_type(shift) if vol_type is None else choice("vol_type", vol_type, VOL_TYPES)
    if shift == NO_BARRIER:
        normal_sabr(None, chosen)
    return chosen


def sample(
    curves: Sequence[Curve], interpolation: Interpolation, tolerance: float
) -> tuple[FloatArray, FloatArray]:
    """Rising points that the curves share, and their vols there as [curves, points]."""
    tolerance = number("tolerance", tolerance, _TOLERANCE)
    points = _halved(_halved(_first_points(curves)))  # every fourth is a node, and the others are probes
    vols = np.array([curve.vols(points) for curve in curves])
    for _ in range(_MOST_HALVINGS):
        errors = _errors(curves, points, vols, interpolation)
        failing = errors > _MARGIN * tolerance
        if not failing.any():
            return _with_flat_ends(curves, points[::_PARTS], vols[:, ::_PARTS], interpolation)
        if len(errors) + failing.sum() > _MOST_STRIKES:
            break
        before = np.flatnonzero(np.repeat(failing, _PARTS))
        added = (points[before] + points[before + 1]) / 2
        points = np.insert(points, before + 1, added)
        vols = np.insert(vols, before + 1, [curve.vols(added) for curve in curves], axis=1)
    raise DomainError(
        f"{len(errors) + 1} strikes leave a relative error of {errors.max():.2g} in the vol, but "
        f"tolerance = {tolerance:g}: pass a larger one. Where abs(rho) is 1 the smile may jump, and meet none"
    )


def _first_points(curves: Sequence[Curve]) -> FloatArray:
    """The ladder of the shortest expiry, which is the finest, and the ends of every curve."""
    own = min(curves, key=lambda curve: curve.smile.expiry)
    rungs = (
        ladder(own.smile, own.lowest + own.origin, own.highest + own.origin, _FIRST_STEP)[1:-1] - own.origin
    )
    return np.union1d(rungs, [end for curve in curves for end in (curve.lowest, curve.highest)])


def _halved(points: FloatArray) -> FloatArray:
    return np.insert(points, np.arange(1, len(points)), (points[:-1] + points[1:]) / 2)


def _errors(
    curves: Sequence[Curve], points: FloatArray, vols: FloatArray, interpolation: Interpolation
) -> FloatArray:
    """The largest relative error in each interval between nodes."""
    nodes, worst = points[::_PARTS], np.zeros(len(points))
    for curve, exact in zip(curves, vols, strict=True):
        if interpolation == "spline":
            interpolated = CubicSpline(nodes, exact[::_PARTS], bc_type="natural")(points)
        else:
            interpolated = np.interp(points, nodes, exact[::_PARTS])
        covered = curve.covers(points)
        worst[covered] = np.maximum(worst[covered], np.abs(interpolated[covered] / exact[covered] - 1))
    return worst[:-1].reshape(-1, _PARTS).max(axis=1)


def _with_flat_ends(
    curves: Sequence[Curve], nodes: FloatArray, vols: FloatArray, interpolation: Interpolation
) -> tuple[FloatArray, FloatArray]:
    """QuantLib extends a linear interpolation's last slope, so end on flat ones, below every barrier."""
    if interpolation == "spline":
        return nodes, vols
    lowest = min(
        [curve.barrier for curve in curves if math.isfinite(curve.barrier)], default=2 * nodes[0] - nodes[1]
    )
    span = nodes[-1] - nodes[0]
    ends = np.array([lowest - span, lowest, nodes[-1] + span])
    at_ends = np.array([curve.vols(ends) for curve in curves])
    return np.concatenate([ends[:2], nodes, ends[2:]]), np.hstack([at_ends[:, :2], vols, at_ends[:, 2:]])
