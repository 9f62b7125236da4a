"""What every process can say about itself."""

from __future__ import annotations

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from queueing.processes.markovian import Map


class Process(ABC):
    """A stationary sequence of times."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The long-run mean of the times."""

    @abstractmethod
    def faster(self, factor: float) -> Self:
        """Return the process with every time divided by `factor`."""

    @abstractmethod
    def marginal(self) -> Distribution | None:
        """Return the law of one time, where it has a form that can be solved or sampled."""

    @property
    def phases(self) -> int | None:
        """The order of the process as a MAP, known before that is built. None if it is no MAP."""
        return None

    def as_map(self) -> Map:
        """Return the process as a Markovian arrival process. It must have `phases`."""
        raise TypeError(f"{type(self).__name__} is not a Markovian arrival process")


class Distribution(Process):
    """The law of a time, which as a process stands for independent draws."""

    def marginal(self) -> Self:
        return self
