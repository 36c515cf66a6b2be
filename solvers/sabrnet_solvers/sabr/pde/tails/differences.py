"""Central differences of the sixth order, on a plane with ghost nodes around it."""

from typing import NamedTuple

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula
from sabrnet_solvers.elementary import Number
from sabrnet_solvers.simd.lanes import LANES, load_at, store_at

GHOSTS = 3
# This times |speed| times the sixth difference makes a central slope an upwind one, of the fifth order.
DISSIPATION = 1 / 60


class Differences(NamedTuple):
    first: Number
    second: Number
    sixth: Number


@formula
def _parts(values: FloatArray, place: int, offset: int) -> tuple[Number, Number]:
    after, before = load_at(values, place + offset), load_at(values, place - offset)
    return after - before, after + before - 2.0 * load_at(values, place)


@formula
def differences(values: FloatArray, place: int, stride: int) -> Differences:
    """At the lanes that start at a place in the flattened array."""
    near_odd, near_even = _parts(values, place, stride)
    middle_odd, middle_even = _parts(values, place, 2 * stride)
    far_odd, far_even = _parts(values, place, 3 * stride)
    return Differences(
        0.75 * near_odd - 0.15 * middle_odd + (1 / 60) * far_odd,
        1.5 * near_even - 0.15 * middle_even + (1 / 90) * far_even,
        15.0 * near_even - 6.0 * middle_even + far_even,
    )


@formula
def _extend(line: FloatArray) -> None:
    """Fill each end's ghosts with the parabola through the last three nodes."""
    for ghost in range(GHOSTS):
        low, high = GHOSTS - 1 - ghost, len(line) - GHOSTS + ghost
        line[low] = 3 * (line[low + 1] - line[low + 2]) + line[low + 3]
        line[high] = 3 * (line[high - 1] - line[high - 2]) + line[high - 3]


@formula
def pad(values: FloatArray, padded: FloatArray) -> None:
    rows, columns = values.shape
    for row in range(rows):
        line = padded[GHOSTS + row]
        for column in range(0, columns, LANES):
            store_at(line, GHOSTS + column, load_at(values, row * columns + column))
        _extend(line)
    for column in range(padded.shape[1]):
        _extend(padded[:, column])
