"""Projecting a process of very many states onto a few.

What a queue feels of a stream lies in the responses (s - D0 - z D1)^-1 1 at the frequencies of the
queue's own random walk. Those, and their counterparts on the left, span small spaces. The process
is projected onto their leading directions, so that it keeps those responses.
"""

from typing import NamedTuple

import numpy as np

from queueing.arrays import Complex, Matrix, Vector, complexes, floats
from queueing.networks.rational import Rational


class Probes(NamedTuple):
    """The points (s, z) at which responses are taken."""

    s: Complex
    z: Complex


def probes(
    rate: float, lowest: float, highest: float, count: int, loads: tuple[float, ...]
) -> Probes:
    """Return the points for a stream of this rate, at exponential servers with these loads."""
    turns = 1j * np.geomspace(lowest, highest, count)
    tilts = [1.0 / (1.0 - turns * load / rate) for load in loads]
    s = np.concatenate([turns] * len(loads) + [np.abs(turns[1::2]), [rate, highest]])
    return Probes(
        complexes(s), complexes(np.concatenate([*tilts, np.ones(count // 2), [0.0, 0.0]]))
    )


class Responses(NamedTuple):
    """With a row for each probe: the inverse times 1, D1 times that, and the `stationary` row times
    the inverse. `rates` is D1 times 1."""

    right: Complex
    moved: Complex
    left: Complex
    stationary: Vector
    rates: Vector


def project(at: Probes, responses: Responses, order: int, tolerance: float) -> Rational:
    """Return the largest stable projection with at most `order` states.

    Directions that matter less than `tolerance` times the leading one are left out.
    """
    right, moved, left, stationary, rates = responses
    means = (right @ stationary)[:, None]
    quiet = (at.s[:, None] * right - at.z[:, None] * moved - 1.0) / means + rates
    parts = (
        right / means - 1.0,
        quiet,
        moved / means - rates,
        left / left.sum(axis=1)[:, None] - stationary,
    )
    values, by_d0, by_d1, rows = (np.vstack([part.real, part.imag]) for part in parts)

    outputs, sizes, inputs = np.linalg.svd(rows @ values.T)
    count = min(int((sizes > max(tolerance * sizes[0], tolerance / 1e3)).sum()), order - 1)
    roots = np.sqrt(sizes[:count, None])
    tests = np.vstack([stationary, outputs.T[:count] / roots @ rows])
    d1 = floats(tests @ np.vstack([rates, inputs[:count] / roots @ by_d1]).T)
    d0 = floats(tests @ np.vstack([-rates, inputs[:count] / roots @ by_d0]).T)
    d0[0] = -d1[0]
    size = next((n for n in range(count + 1, 1, -1) if _is_stable(d0[:n, :n], d1[:n, :n])), 1)
    return Rational.with_constant(d0[:size, :size], d1[:size, :size], np.eye(size)[0])


def _is_stable(d0: Matrix, d1: Matrix) -> bool:
    """Return whether no tilt on the unit circle, or at its centre, makes the process grow."""
    tilts = np.append(np.exp(-1j * np.geomspace(1e-3, np.pi, 24)), (0.0, 1.0))
    return bool(np.linalg.eigvals(d0 + tilts[:, None, None] * d1).real.max() < 1e-9 * d1[0, 0])
