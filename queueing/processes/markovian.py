"""Markovian arrival processes, and the phase-type laws that are their renewal case."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from queueing.arrays import (
    Complex,
    Indices,
    Matrix,
    Stack,
    Vector,
    compiled,
    complexes,
    floats,
    in_pieces,
    inverse,
    off_diagonal,
    with_diagonal,
)
from queueing.chains.elimination import sojourn_times, stationary
from queueing.laws.absorption import Transient
from queueing.processes.base import Distribution, Draws, Process
from queueing.processes.quadrature import Continuous, clock_edges
from queueing.processes.streams import Walk, revisit_steps


@dataclass(frozen=True, eq=False)
class Markovian(Process):
    """Events that come with the moves of an irreducible Markov chain, perhaps in batches.

    `silent` holds the rates of changing phase without an event: D0 with zeros on its diagonal.
    That diagonal follows from the other rates, and storing it would round away a slow switching
    rate beside a fast event rate.
    """

    silent: Matrix

    @property
    @abstractmethod
    def batches(self) -> Stack:
        """D1, D2, ...: the rates of moving with a batch of each size."""

    @cached_property
    def epoch_rates(self) -> Vector:
        """The rate of batches in each phase."""
        return floats(self.batches.sum(axis=(0, 2)))

    @cached_property
    def event_rates(self) -> Vector:
        """The rate of customers in each phase."""
        return floats(self._sizes @ self.batches.sum(axis=2))

    @cached_property
    def _sizes(self) -> Vector:
        return np.arange(1.0, len(self.batches) + 1)

    @cached_property
    def generator(self) -> Matrix:
        """The generator of the phases."""
        return with_diagonal(self.silent + self.batches.sum(axis=0))

    @cached_property
    def occupancy(self) -> Vector:
        """The share of time spent in each phase."""
        return stationary(self.generator)

    @cached_property
    def mean(self) -> float:
        return float(1.0 / (self.occupancy @ self.event_rates))

    @cached_property
    def between_epochs(self) -> "PhaseType":
        """The law of the time from one batch to the next."""
        entering = self.occupancy @ self.batches.sum(axis=0)
        return PhaseType(entering / entering.sum(), self.silent, self.epoch_rates)

    @property
    def batch_shape(self) -> tuple[int, int]:
        return len(self.silent), len(self.batches)

    def as_markovian(self) -> Self:
        return self

    @property
    def memory(self) -> float:
        return 1.0 + revisit_steps(self.occupancy, -self.generator.diagonal()) / self.mean

    @property
    def effort(self) -> float:
        return 1.0 + float(self.occupancy @ self.silent.sum(axis=1)) * self.mean

    def draws(self, rng: np.random.Generator, size: int) -> Iterator[Draws]:
        weights = np.hstack([self.silent, *self.batches])
        walk, elapsed = Walk.of(weights), np.zeros(1)
        holds, counts = 1.0 / weights.sum(axis=1)[walk.sources], walk.columns // len(weights)
        for moves in walk.moves(rng, self.between_epochs.initial, size):
            yield Draws(_gaps(moves, rng.standard_exponential(size), holds, counts, elapsed))

    def covariances(self, lags: int) -> Vector:
        sojourn, largest = self.between_epochs.sojourn, len(self.batches)
        steps = np.hstack(list(sojourn @ self.batches[::-1]))
        # ahead[n] is the mean gap before the nth customer to come, from just after a batch.
        ahead = np.zeros((largest + lags, len(sojourn)))
        ahead[largest - 1] = sojourn.sum(axis=1)
        for lag in range(lags):
            ahead[largest + lag] = steps @ ahead[lag : largest + lag].ravel()
        return floats(self.mean * (ahead[largest:] @ self.occupancy - self.mean))

    def long_run_variance(self) -> float:
        squares, after, shifted, excess = self._count_terms
        return float(squares + 2.0 * after @ inverse(shifted) @ excess) * self.mean**3

    @cached_property
    def _count_terms(self) -> tuple[float, Vector, Matrix, Vector]:
        """The terms of the counts' variance, squares + 2 after (s + shifted)^-1 excess."""
        entering = self.occupancy @ self.batches
        # The excess has no part along the stationary mode, so that mode may be moved off zero.
        shifted = (self.generator.max() or 1.0) * self.occupancy - self.generator
        squares = float(self._sizes**2 @ entering.sum(axis=1))
        return squares, self._sizes @ entering, shifted, self.event_rates - 1.0 / self.mean

    def dispersion_transform(self, s: Complex) -> Complex:
        (squares, after, shifted, excess), identity = self._count_terms, np.eye(len(self.silent))

        def piece(points: Complex) -> Complex:
            solved = np.linalg.solve(points[:, None, None] * identity + shifted, excess[:, None])
            return complexes(solved[..., 0] @ after)

        return complexes((squares + 2.0 * in_pieces(piece, s, identity.size)) * self.mean)


@compiled
def _gaps(moves: Indices, noise: Vector, holds: Vector, counts: Indices, elapsed: Vector) -> Vector:
    """Return the gaps between customers. `elapsed` carries the time since the last one."""
    total = 0
    for move in moves:
        total += counts[move]
    gaps, filled, time = np.zeros(total + 1), 0, elapsed[0]
    for step in range(len(moves)):
        time += noise[step] * holds[moves[step]]
        gaps[filled] = time
        filled += counts[moves[step]]
        time *= counts[moves[step]] == 0
    elapsed[0] = time
    return gaps[:total]


@dataclass(frozen=True, eq=False)
class Map(Markovian):
    """A Markovian arrival process (Neuts), where `events` is D1.

    `labels`, if given, has a row for each phase, which marks the class of a customer who arrives
    from it.
    """

    events: Matrix
    labels: Matrix | None = None

    @property
    def batches(self) -> Stack:
        return self.events[None]

    @property
    def phases(self) -> int:
        return len(self.events)

    def as_map(self) -> "Map":
        return self

    def faster(self, factor: float) -> "Map":
        return Map(self.silent * factor, self.events * factor, self.labels)

    def marginal(self) -> "PhaseType":
        return self.between_epochs


@dataclass(frozen=True, eq=False)
class PhaseType(Continuous):
    """The time until a chain that starts by `initial` and moves by `rates` takes one of `exits`."""

    initial: Vector
    rates: Matrix
    exits: Vector

    @cached_property
    def sojourn(self) -> Matrix:
        """The mean time spent in each phase (column), from each phase (row)."""
        return sojourn_times(self.rates, self.exits)

    def moment(self, power: int) -> float:
        vector = self.initial
        for step in range(1, power + 1):
            vector = step * (vector @ self.sojourn)
        return float(vector.sum())

    @property
    def phases(self) -> int:
        return len(self.exits)

    @property
    def terms(self) -> int:
        return 3 + self.phases**2 // 4

    @property
    def effort(self) -> float:
        return self.as_map().effort

    @property
    def memory(self) -> float:
        return self.as_map().memory

    def as_map(self) -> Map:
        return Map(self.rates, np.outer(self.exits, self.initial))

    def faster(self, factor: float) -> "PhaseType":
        return PhaseType(self.initial, self.rates * factor, self.exits * factor)

    def draws(self, rng: np.random.Generator, size: int) -> Iterator[Draws]:
        return self.as_map().draws(rng, size)

    def tail_transform(self, s: Complex) -> Complex:
        generator, identity = with_diagonal(self.rates, self.exits), np.eye(self.phases)

        def piece(points: Complex) -> Complex:
            shifted = points[:, None, None] * identity - generator
            return complexes(
                np.linalg.solve(shifted, np.ones((self.phases, 1)))[..., 0] @ self.initial
            )

        return in_pieces(piece, s, identity.size)

    def mgf(self, rate: float) -> float:
        times = sojourn_times(self.rates, self.exits - rate).sum(axis=1)
        return 1.0 + rate * float(self.initial @ times) if (times > 0).all() else math.inf

    @cached_property
    def _chain(self) -> Transient:
        return Transient(off_diagonal(self.rates), self.exits)

    def _edges(self) -> Vector:
        # From any phase, the time outlasts e times its longest mean with probability 1/e at most.
        longest = 250.0 * float(self.sojourn.sum(axis=1).max())
        edges = clock_edges(self._chain.clock, 4.0 * self.phases**2, longest)
        return np.append(edges[edges < longest], longest)

    def _density(self, times: Vector) -> Vector:
        return self._chain.at(self.initial, times, self.exits)


def side_by_side(laws: Sequence[Distribution]) -> tuple[Matrix, Vector, Matrix]:
    """Return the rates and exits of all the phases of phase-type laws, and each law's start."""
    parts = [law.as_map().between_epochs for law in laws]
    size = sum(part.phases for part in parts)
    rates, starts, first = np.zeros((size, size)), np.zeros((len(parts), size)), 0
    for start, part in zip(starts, parts, strict=True):
        own = slice(first, first + part.phases)
        rates[own, own], start[own], first = part.rates, part.initial, own.stop
    return rates, np.concatenate([part.exits for part in parts]), starts
