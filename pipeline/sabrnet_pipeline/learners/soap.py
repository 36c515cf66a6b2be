"""SOAP: Adam in the eigenbasis of Shampoo's preconditioner. For a matrix of weights with gradient G,

    H = U' G V        step = U Adam(H) V'        U, V: eigenvectors of the means of G G' and G' G

Vyas et al. (2024), SOAP: Improving and Stabilizing Shampoo using Adam. Each side's mean is taken with
the other side whitened, after Lin et al. (2025), Understanding and Improving Shampoo and SOAP via
Kullback-Leibler Minimization.

All statistics are kept in the eigenbasis. That saves two products a step, and single precision then
resolves the small eigenvalues too.
"""

from typing import Any, NamedTuple

from sabrnet_pipeline.learners.backend import keras, tf

_EPSILON = 1e-12


class _State(NamedTuple):
    momentum: Any
    square: Any
    row_covariance: Any
    column_covariance: Any
    row_basis: Any
    column_basis: Any


class Soap(keras.optimizers.Optimizer):
    """Call `refresh` every few dozen steps: it is kept out of the step, which XLA can then fuse."""

    def __init__(self, learning_rate: Any, momentum: float, memory: float, **options: Any) -> None:
        super().__init__(learning_rate=learning_rate, **options)
        self.momentum, self.memory = momentum, memory

    def build(self, variables: list[Any]) -> None:
        if self.built:
            return
        super().build(variables)
        self._states = []
        for variable in variables:
            rows, columns = (1, *variable.shape)[-2:]  # a bias is a matrix of one row
            squares = [(rows, rows), (columns, columns)]
            means = [self.add_variable(shape) for shape in [(rows, columns), (rows, columns), *squares]]
            self._states.append(_State(*means, *(self.add_variable(shape, "identity") for shape in squares)))

    def update_step(self, gradient: Any, variable: Any, learning_rate: Any) -> None:
        state = self._states[self._get_variable_index(variable)]
        matrix = tf.reshape(gradient, state.momentum.shape)
        rotated = _rotate(matrix, state.row_basis, state.column_basis)
        by_row = rotated * _whitening(state.column_covariance)[None, :]
        by_column = rotated * _whitening(state.row_covariance)[:, None]
        _blend(state.row_covariance, tf.matmul(by_row, by_row, transpose_b=True), self.memory)
        _blend(state.column_covariance, tf.matmul(by_column, by_column, transpose_a=True), self.memory)
        _blend(state.momentum, rotated, self.momentum)
        _blend(state.square, rotated * rotated, self.memory)

        count = tf.cast(self.iterations + 1, "float32")
        rate = learning_rate * tf.sqrt(1 - self.memory**count) / (1 - self.momentum**count)
        adam = state.momentum / (tf.sqrt(state.square) + _EPSILON)
        step = tf.matmul(tf.matmul(state.row_basis, adam), state.column_basis, transpose_b=True)
        self.assign_sub(variable, rate * tf.reshape(step, variable.shape))

    def refresh(self) -> None:
        """Turn each basis towards its covariance's eigenvectors, and carry the statistics along."""
        for state in self._states:
            rows = _turn(state.row_basis, state.row_covariance)
            columns = _turn(state.column_basis, state.column_covariance)
            state.momentum.assign(_rotate(state.momentum, rows, columns))
            state.square.assign(_rotate(state.square, rows * rows, columns * columns))

    def get_config(self) -> dict[str, Any]:
        return {**super().get_config(), "momentum": self.momentum, "memory": self.memory}


def _rotate(matrix: Any, rows: Any, columns: Any) -> Any:
    return tf.matmul(tf.matmul(rows, matrix, transpose_a=True), columns)


def _blend(mean: Any, sample: Any, retention: float) -> None:
    mean.assign(retention * mean + (1 - retention) * sample)


def _whitening(covariance: Any) -> Any:
    """Inverse roots of the eigenvalues, of mean square near one; all ones before the first step."""
    variances = tf.abs(tf.linalg.diag_part(covariance)) + _EPSILON**2  # rounding can make one negative
    return tf.math.rsqrt(variances / tf.reduce_mean(variances) + _EPSILON)


def _turn(basis: Any, covariance: Any) -> Any:
    """One step of orthogonal iteration, which costs a fraction of a full eigendecomposition."""
    rotation = tf.linalg.qr(covariance / (tf.linalg.trace(covariance) + _EPSILON**2)).q
    basis.assign(tf.matmul(basis, rotation))
    covariance.assign(_rotate(covariance, rotation, rotation))
    return rotation
