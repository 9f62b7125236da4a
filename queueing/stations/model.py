"""A queue, and what a solver returns for it."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from queueing.errors import InvalidModel, Unstable
from queueing.laws.base import CountLaw, Rescaled, TimeLaw
from queueing.processes.base import Process

CRITICAL = 1.0 - 1e-12
"""A load this close to 1 cannot be told from 1 once its inputs are rounded to doubles."""


@dataclass(frozen=True)
class Station:
    """A first-come, first-served queue. `capacity` counts those in service."""

    arrivals: Process
    service: Process
    servers: int = 1
    capacity: int | None = None

    @property
    def erlangs(self) -> float:
        """The offered load: how many servers the arrivals would keep busy."""
        return self.service.mean / self.arrivals.mean

    @property
    def load(self) -> float:
        """The offered load per server."""
        return self.erlangs / self.servers

    def faster(self, factor: float) -> "Station":
        """Return the same queue in a time unit `factor` times as long."""
        return replace(
            self, arrivals=self.arrivals.faster(factor), service=self.service.faster(factor)
        )

    def check(self) -> None:
        """Raise unless the queue has a steady state."""
        if self.capacity is not None and self.capacity < self.servers:
            raise InvalidModel(
                f"The capacity counts those in service, so {self.capacity} is too few for "
                f"{self.servers} servers. Use at least {self.servers}, which leaves no room to "
                "wait.",
                "capacity",
            )
        for name, process in (("arrivals", self.arrivals), ("service", self.service)):
            if not 1e-120 < process.mean < 1e120:
                raise InvalidModel(
                    "The mean time is beyond the range 1e-120 to 1e120. Use another time unit.",
                    name,
                )
        if self.capacity is None and self.load >= CRITICAL:
            needed = math.floor(self.erlangs / CRITICAL) + 1
            raise Unstable(
                f"The load is {self.erlangs:.6g} erlangs on {self.servers} "
                f"server{'s' * (self.servers > 1)}, so the queue grows without limit. "
                f"Use at least {needed:.15g} servers, or set a capacity.",
                "servers",
                utilization=self.load,
                minimum_servers=needed,
            )


@dataclass(frozen=True)
class Accuracy:
    """How an answer was found, and a bound on the relative error of its mean wait."""

    kind: Literal["exact", "approximate", "simulated"]
    method: str
    relative_error: float


@dataclass(frozen=True)
class Solution:
    """The steady state of a station. Times are those of admitted customers.

    `admitted` and `lost` are the shares of arrivals. Both are kept, as either may be tiny.
    """

    admitted: float
    lost: float
    probability_of_waiting: float
    waiting_time: TimeLaw
    response_time: TimeLaw
    in_system: CountLaw
    in_queue: CountLaw
    seen: CountLaw
    tail_decay: float | None
    accuracy: Accuracy
    warnings: tuple[str, ...] = ()

    def in_unit(self, unit: float) -> "Solution":
        """Return the solution with every time multiplied by `unit`."""
        return replace(
            self,
            waiting_time=Rescaled(self.waiting_time, unit),
            response_time=Rescaled(self.response_time, unit),
        )


@dataclass(frozen=True)
class Cost:
    """What a solver expects to need: time on one core, memory, and its largest dense matrix."""

    seconds: float
    megabytes: float = 0.0
    order: int = 0
