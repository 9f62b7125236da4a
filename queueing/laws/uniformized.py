"""A time that lasts a random number of ticks of a Poisson clock (Jensen's uniformization)."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queueing.arrays import Vector, compiled, floats

NEGLIGIBLE = 1e-30
"""Sequences of survival probabilities are cut where they fall below this share of their start."""


@compiled
def poisson_average(values: Vector, mean: float) -> float:
    """Return the mean of values[n] for Poisson n. Values past the end count as 0."""
    if mean > len(values) + 15.0 * math.sqrt(mean) + 50.0:
        return 0.0
    mode, total, mass = int(mean), 0.0, 0.0
    weight, n = 1.0, mode
    while weight > NEGLIGIBLE:
        total += weight * values[n] if n < len(values) else 0.0
        mass += weight
        n += 1
        weight *= mean / n
    weight, n = 1.0, mode
    while n > 0 and weight > NEGLIGIBLE:
        weight *= n / mean
        n -= 1
        total += weight * values[n] if n < len(values) else 0.0
        mass += weight
    return total / mass


@compiled
def poisson_averages(values: Vector, means: Vector) -> Vector:
    """Return `poisson_average` at each of the means."""
    found = np.empty(len(means))
    for index in range(len(means)):
        found[index] = poisson_average(values, means[index])
    return found


@compiled
def poisson_crossing(values: Vector, target: float, high: float) -> float:
    """Return the Poisson mean, at most `high`, at which falling `values` average `target`."""
    if values[0] <= target:
        return 0.0
    low, above, below = 0.0, values[0] - target, poisson_average(values, high) - target
    for step in range(3000):
        if below >= 0.0 or not high - low > 1e-15 * high > 1e-300:
            break
        # False position, with a halving now and then for a flat side (Illinois).
        middle = low + (high - low) * (above / (above - below) if step % 4 < 3 else 0.5)
        excess = poisson_average(values, middle) - target
        if excess > 0.0:
            low, above, below = middle, excess, below * (0.5 if step % 2 else 1.0)
        else:
            high, below, above = middle, excess, above * (0.5 if step % 2 else 1.0)
    return high


@dataclass(frozen=True)
class Uniformized:
    """`lasting[j]` is the probability of outlasting j ticks of a clock with this `rate`."""

    lasting: Vector
    rate: float

    @cached_property
    def mean(self) -> float:
        return float(self.lasting.sum()) / self.rate

    @property
    def std(self) -> float:
        ticks = self.mean * self.rate
        pmf = -np.diff(self.lasting, prepend=1.0, append=0.0)
        spread = pmf @ (np.arange(len(pmf)) - ticks) ** 2
        return math.sqrt(max(float(spread) + ticks, 0.0)) / self.rate

    def quantiles(self, tails: Vector) -> Vector:
        lasting = floats(self.lasting)
        high = len(lasting) + 15.0 * math.sqrt(len(lasting)) + 100.0
        return floats([poisson_crossing(lasting, tail, high) for tail in tails]) / self.rate

    def survival(self, times: Vector) -> Vector:
        return poisson_averages(floats(self.lasting), np.minimum(self.rate * times, 1e300))
