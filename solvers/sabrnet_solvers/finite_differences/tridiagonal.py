"""Many tridiagonal systems at once: lower[i] x[i-1] + diagonal[i] x[i] + upper[i] x[i+1] = values[i].

Thomas's algorithm, without pivoting (Golub and Van Loan, Matrix Computations, section 4.3). Arrays
have shape (size, lanes), one system a column, so that the inner loops run on vector instructions.
"""

from sabrnet_solvers.arrays import FloatArray
from sabrnet_solvers.compilation import formula, kernel


@kernel
def factor(lower: FloatArray, diagonal: FloatArray, upper: FloatArray) -> None:
    """Overwrite the bands with the factors that `solve` needs. The two outer corners are ignored."""
    size, lanes = diagonal.shape
    for row in range(size):
        if row:
            for lane in range(lanes):
                diagonal[row, lane] -= lower[row, lane] * upper[row - 1, lane]
        for lane in range(lanes):
            diagonal[row, lane] = 1 / diagonal[row, lane]
            upper[row, lane] *= diagonal[row, lane]


@kernel
def solve(lower: FloatArray, diagonal: FloatArray, upper: FloatArray, values: FloatArray) -> None:
    """Overwrite the right-hand sides with the solutions, given factored bands."""
    size, lanes = values.shape
    for lane in range(lanes):
        values[0, lane] *= diagonal[0, lane]
    for row in range(1, size):
        here, before, weights, scales = values[row], values[row - 1], lower[row], diagonal[row]
        for lane in range(lanes):
            here[lane] = (here[lane] - weights[lane] * before[lane]) * scales[lane]
    for row in range(size - 2, -1, -1):
        here, after, weights = values[row], values[row + 1], upper[row]
        for lane in range(lanes):
            here[lane] -= weights[lane] * after[lane]


@formula
def solve_lane_by_lane(lower: FloatArray, diagonal: FloatArray, upper: FloatArray, work: FloatArray) -> None:
    """`solve` for a few lanes, at twice its speed: the running value stays in a register."""
    size, lanes = work.shape
    for lane in range(lanes):
        running = 0.0
        for i in range(size):
            scale = diagonal[i, lane]
            running = work[i, lane] = -(lower[i, lane] * scale) * running + work[i, lane] * scale
        for i in range(size - 2, -1, -1):
            running = work[i, lane] = work[i, lane] - upper[i, lane] * running
