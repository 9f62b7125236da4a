"""The table of exact methods, and the choice among them."""

import math
from dataclasses import dataclass
from typing import Protocol

from queueing.errors import NoAnalyticMethod, TooLarge
from queueing.progress import Progress, unobserved
from queueing.stations import markovian, markovian_finite
from queueing.stations.model import Cost, Solution, Station

MAX_ORDER = 2_100
MAX_SECONDS = 120
MAX_MEGABYTES = 3_000


class Solver(Protocol):
    """A module that solves one family of queues."""

    def applies(self, station: Station) -> bool: ...

    def cost(self, station: Station) -> Cost: ...

    def solve(self, station: Station, progress: Progress = ...) -> Solution: ...


SOLVERS: tuple[Solver, ...] = (markovian, markovian_finite)
"""The first that applies and fits the limits is used."""


@dataclass(frozen=True)
class Plan:
    """A station, in a `unit` of time near its mean service time, and the solver chosen for it."""

    station: Station
    unit: float
    solver: Solver
    cost: Cost

    def solve(self, progress: Progress = unobserved) -> Solution:
        """Return the steady state, in the user's time unit."""
        return self.solver.solve(self.station, progress).in_unit(self.unit)


def plan(station: Station) -> Plan:
    """Check the station and choose its solver, without allocating anything large."""
    station.check()
    # A power of two, so that rescaling rounds nothing.
    unit = 2.0 ** round(math.log2(station.service.mean))
    scaled = station.faster(unit)
    refusal: TooLarge | None = None
    for solver in SOLVERS:
        if solver.applies(scaled):
            cost = solver.cost(scaled)
            if (excess := _excess(cost)) is None:
                return Plan(scaled, unit, solver, cost)
            refusal = refusal or excess
    raise refusal or NoAnalyticMethod(
        "No exact method covers correlated service times on several servers. Use one server, or "
        "a service distribution.",
        "service",
    )


def _excess(cost: Cost) -> TooLarge | None:
    for limit, need, maximum, what in (
        ("matrix_order", cost.order, MAX_ORDER, "states in each level of its chain"),
        ("estimated_megabytes", cost.megabytes, MAX_MEGABYTES, "megabytes"),
        ("estimated_seconds", cost.seconds, MAX_SECONDS, "seconds"),
    ):
        if not need <= maximum:
            amount = f"{need:,.0f}" if need < 1e12 else "over a trillion"
            return TooLarge(
                f"An exact solution would take {amount} {what}, and the limit `{limit}` is "
                f"{maximum:,}. Use fewer phases, fewer servers or a smaller capacity.",
                limit=limit,
                maximum=maximum,
            )
    return None
