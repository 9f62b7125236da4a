"""High powers of an absorbing chain, by repeated squaring."""

import math

import numpy as np

from queueing.arrays import Matrix, Vector
from queueing.errors import NotConverged
from queueing.progress import Progress, unobserved

_MAX_RUNGS = 400


def absorbing(steps: Matrix, exits: Vector) -> Matrix:
    """Return the stochastic matrix with one more, absorbing, state that `exits` lead to."""
    size = len(exits)
    matrix = np.zeros((size + 1, size + 1))
    matrix[:size, :size], matrix[:size, size], matrix[size, size] = steps, exits, 1.0
    return matrix


def squared(stochastic: Matrix) -> Matrix:
    """Return the square of a stochastic matrix, with its rows restored to sum to 1.

    Without that, the rounding error in a row's sum would double at each squaring, and swamp an
    absorption rate of 1e-15.
    """
    square = stochastic @ stochastic
    square /= square.sum(axis=1, keepdims=True)
    return square


class Ladder:
    """The powers 1, 2, 4, ... of a stochastic matrix whose last state absorbs.

    Vectors given to it and returned by it leave that state out.
    """

    def __init__(self, stochastic: Matrix, progress: Progress = unobserved) -> None:
        self._top = stochastic
        self._rungs = [stochastic[:-1, :-1]]
        self._progress = progress

    def rung(self, index: int) -> Matrix:
        """Return the power 2^index."""
        if index >= _MAX_RUNGS:
            raise NotConverged(
                "A distribution's tail is too long for double precision. Bring the fastest and "
                "slowest rates of the model closer together."
            )
        while len(self._rungs) <= index:
            self._top = squared(self._top)
            self._rungs.append(self._top[:-1, :-1])
            self._progress(1.0 - 0.9 ** len(self._rungs))
        return self._rungs[index]

    def advance(self, vector: Vector, steps: Vector) -> Matrix:
        """Return the row vector after each of these whole numbers of steps."""
        vectors, index = np.tile(vector, (len(steps), 1)), 0
        while steps.any() and self.rung(index).any():
            steps, odd = np.divmod(steps, 2.0)
            vectors[odd > 0] = vectors[odd > 0] @ self.rung(index)
            index += 1
        vectors[steps > 0] = 0.0
        return vectors

    def last_above(self, vector: Vector, weights: Vector, targets: Vector) -> tuple[Vector, Matrix]:
        """Return, for each target, the last step at which the weighted mass exceeds it.

        The mass must not grow from step to step. The vectors at those steps come second.
        """
        height, lowest = 0, targets.min()
        while not vector @ self.rung(height) @ weights <= lowest:
            height += 1
        steps, vectors = np.zeros(len(targets)), np.tile(vector, (len(targets), 1))
        for index in range(height - 1, -1, -1):
            moved = vectors @ self._rungs[index]
            above = moved @ weights > targets
            vectors[above] = moved[above]
            steps[above] += 2.0**index
        return steps, vectors

    def decay(self) -> float:
        """Return the spectral radius of the transient part.

        It comes from the growth of the powers' norm. An eigenvalue routine is less reliable here:
        with many servers the matrix is very far from normal.
        """
        index = 0
        while self.rung(index + 1).sum(axis=1).max() > 1e-3:
            index += 1
        power, estimate = self.rung(index), math.inf
        norm = float(power.sum())
        if norm == 0.0:
            return 0.0
        logarithm = math.log(norm) / 2.0**index
        for exponent in range(index, index + 64):
            power = power / norm
            power = power @ power
            norm = float(power.sum())
            if norm == 0.0:
                return 0.0
            previous, estimate = estimate, logarithm + math.log(norm) / 2.0**exponent
            if abs(estimate - previous) <= 1e-13 * abs(estimate):
                break
            logarithm = (logarithm + estimate) / 2.0
        return math.exp(estimate)
