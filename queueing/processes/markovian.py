"""Markovian arrival processes, and the phase-type laws that are their renewal case."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from queueing.arrays import Matrix, Vector, floats
from queueing.chains.elimination import sojourn_times, stationary
from queueing.processes.base import Distribution, Process


@dataclass(frozen=True, eq=False)
class Map(Process):
    """A Markovian arrival process (Neuts), with an irreducible phase process.

    `silent` holds the rates of changing phase without an event: D0 with zeros on its diagonal.
    `events` is D1. The diagonal of D0 follows from these, and storing it would round away a slow
    switching rate beside a fast event rate.
    """

    silent: Matrix
    events: Matrix

    @cached_property
    def event_rates(self) -> Vector:
        """The rate of events in each phase."""
        return floats(self.events.sum(axis=1))

    @cached_property
    def occupancy(self) -> Vector:
        """The share of time spent in each phase."""
        return stationary(self.silent + self.events)

    @cached_property
    def mean(self) -> float:
        return float(1.0 / (self.occupancy @ self.event_rates))

    @property
    def phases(self) -> int:
        return len(self.events)

    def as_map(self) -> "Map":
        return self

    def faster(self, factor: float) -> "Map":
        return Map(self.silent * factor, self.events * factor)

    def marginal(self) -> "PhaseType":
        return PhaseType(self.occupancy @ self.events * self.mean, self.silent, self.event_rates)


@dataclass(frozen=True, eq=False)
class PhaseType(Distribution):
    """The time until a chain that starts by `initial` and moves by `rates` takes one of `exits`."""

    initial: Vector
    rates: Matrix
    exits: Vector

    @cached_property
    def sojourn(self) -> Matrix:
        """The mean time spent in each phase (column), from each phase (row)."""
        return sojourn_times(self.rates, self.exits)

    @cached_property
    def mean(self) -> float:
        return float((self.initial @ self.sojourn).sum())

    @property
    def phases(self) -> int:
        return len(self.exits)

    def as_map(self) -> Map:
        return Map(self.rates, np.outer(self.exits, self.initial))

    def faster(self, factor: float) -> "PhaseType":
        return PhaseType(self.initial, self.rates * factor, self.exits * factor)
