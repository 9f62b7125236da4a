"""The gamma law, which at whole shapes is the exponential or an Erlang."""

from dataclasses import dataclass

import numpy as np

from queueing.processes.base import Distribution
from queueing.processes.markovian import Map


@dataclass(frozen=True)
class Gamma(Distribution):
    """The sum of `shape` exponential stages, each at this `rate`."""

    shape: float
    rate: float

    @property
    def mean(self) -> float:
        return self.shape / self.rate

    @property
    def phases(self) -> int | None:
        return int(self.shape) if float(self.shape).is_integer() else None

    def as_map(self) -> Map:
        stages = int(self.shape)
        return Map(self.rate * np.eye(stages, k=1), self.rate * np.eye(stages, k=1 - stages))

    def faster(self, factor: float) -> "Gamma":
        return Gamma(self.shape, self.rate * factor)


def exponential(rate: float) -> Gamma:
    """Return the exponential law, which as arrivals is the Poisson process."""
    return Gamma(1.0, rate)
