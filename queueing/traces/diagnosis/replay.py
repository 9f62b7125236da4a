"""A first-come, first-served queue whose times may be drawn according to its own length."""

import heapq
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from queueing.arrays import Indices, Vector, compiled, floats

_NO_POOLS: Indices = np.zeros(0, np.int64)


class Feed(NamedTuple):
    """Where one stream's times come from.

    With no pools, customer n takes `picks[n]`. Otherwise that is a uniform number, which picks
    among the `sizes[k]` `values` from `firsts[k]` on when k are present. The last pool repeats.
    """

    picks: Vector
    values: Vector
    firsts: Indices
    sizes: Indices

    @classmethod
    def of(cls, times: Vector) -> Self:
        """Return the feed of these times, in order."""
        return cls(floats(times), np.zeros(0), _NO_POOLS, _NO_POOLS)


@dataclass(frozen=True)
class Run:
    """What became of each customer, and the `pmf` of the number present until the last arrival.

    `at_gap[n]` were present just after the arrival before n, and `at_service[n]` when n's service
    started, n included.
    """

    waits: Vector
    at_gap: Indices
    at_service: Indices
    pmf: Vector

    @property
    def mean_wait(self) -> float:
        return float(self.waits.mean())


def deviation(pmf: Vector) -> float:
    """Return the standard deviation of a number with this distribution."""
    levels = np.arange(len(pmf))
    return float(np.sqrt(pmf @ (levels - pmf @ levels) ** 2))


def replay(gaps: Feed, services: Feed, servers: int | None, mean_gap: float) -> Run:
    """Run a queue from empty. None stands for infinitely many servers.

    A service that ends within a billionth of `mean_gap` of an arrival ends first.
    """
    waits, at_gap, at_service, spent = _serve(
        *gaps, *services, servers or len(gaps.picks), 1e-9 * mean_gap
    )
    spent = spent[: at_gap.max() + 1]
    return Run(waits, at_gap, at_service, spent / (spent.sum() or 1.0))


@compiled
def _serve(
    gap_picks: Vector,
    gap_values: Vector,
    gap_firsts: Indices,
    gap_sizes: Indices,
    picks: Vector,
    values: Vector,
    firsts: Indices,
    sizes: Indices,
    servers: int,
    tie: float,
) -> tuple[Vector, Indices, Indices, Vector]:
    customers = len(gap_picks)
    waits, spent = np.empty(customers), np.zeros(customers + 1)
    at_gap, at_service = np.ones(customers, np.int64), np.empty(customers, np.int64)
    ends, arrived, started, present, clock, due = [np.inf], 0, 0, 0, 0.0, 0.0
    while started < customers:
        leaves = ends[0] <= due + tie
        now = max(min(ends[0], due), clock)
        if arrived < customers:
            spent[present] += now - clock
        clock = now
        if leaves:
            heapq.heappop(ends)
            present -= 1
        else:
            waits[arrived] = clock
            arrived, present = arrived + 1, present + 1
            if arrived == customers:
                due = np.inf
            else:
                at_gap[arrived], gap = present, gap_picks[arrived]
                if len(gap_sizes):
                    pool = min(present, len(gap_sizes) - 1)
                    gap = gap_values[gap_firsts[pool] + int(gap * gap_sizes[pool])]
                due += gap
        if started < arrived and len(ends) <= servers:
            at_service[started], service = present, picks[started]
            if len(sizes):
                pool = min(present, len(sizes) - 1)
                service = values[firsts[pool] + int(service * sizes[pool])]
            heapq.heappush(ends, clock + service)
            waits[started] = clock - waits[started]
            started += 1
    return waits, at_gap, at_service, spent
