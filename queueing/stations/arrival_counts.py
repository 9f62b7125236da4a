"""How many customers of a MAP arrive during a time, by uniformization."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queueing.arrays import Matrix, Stack, Vector, floats
from queueing.laws.absorption import Transient
from queueing.processes.markovian import Map
from queueing.progress import Progress, unobserved


@dataclass(frozen=True)
class Counter:
    """A MAP that moves at the ticks of a Poisson clock."""

    arrivals: Map

    @cached_property
    def _chain(self) -> Transient:
        return Transient(self.arrivals.silent, self.arrivals.event_rates)

    @property
    def clock(self) -> float:
        return self._chain.clock

    @cached_property
    def quiet(self) -> Matrix:
        """The moves at a tick with no arrival."""
        return self._chain.tick(self.clock)

    @cached_property
    def arriving(self) -> Matrix:
        """The moves at a tick with an arrival."""
        return self.arrivals.events / self.clock

    def tick(self, counts: Stack) -> Stack:
        """Move probabilities, by count (first axis) and phase (last). The last count holds more."""
        flat = counts.reshape(-1, counts.shape[-1])
        moved, arrived = (
            (flat @ step).reshape(counts.shape) for step in (self.quiet, self.arriving)
        )
        moved[1:] += arrived[:-1]
        moved[-1] += arrived[-1]
        return floats(moved)

    def during(self, ticks: Vector, most: int, progress: Progress = unobserved) -> Stack:
        """Return P(n arrivals; last phase | first phase), given the probabilities of the ticks."""
        counts = np.zeros((most + 1, *self.quiet.shape))
        counts[0], total = np.eye(len(self.quiet)), counts.copy()
        total[0] = 0.0
        for tick, weight in enumerate(ticks):
            reached = counts[: tick + 2]
            total[: tick + 2] += weight * reached
            reached[:] = self.tick(reached)
            progress(tick / len(ticks))
        return total
