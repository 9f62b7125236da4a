"""What a stretch of a simulated queue counted, and the laws that follow from it."""

import math
from dataclasses import dataclass

import numpy as np

from queueing.arrays import Matrix, Vector
from queueing.laws.histogram import Histogram
from queueing.processes.base import Draws
from queueing.simulation import kernel
from queueing.simulation.queue import Queue, Served


@dataclass(frozen=True)
class Tally:
    """`times` counts waits (row 0) and responses (row 1) by bin, and `least` has each bin's least.

    `levels` is that of a `Queue`, cut after the highest reached. `classes` has a row for each
    class: its arrivals, admissions, total wait and total number seen.
    """

    sums: Vector
    classes: Matrix
    times: Matrix
    least: Matrix
    levels: Matrix

    def __add__(self, other: "Tally") -> "Tally":
        levels = np.zeros((max(len(self.levels), len(other.levels)), 2))
        for part in (self.levels, other.levels):
            levels[: len(part)] += part
        sums, classes = self.sums + other.sums, self.classes + other.classes
        return Tally(sums, classes, self.times + other.times, other.least, levels)

    def per_start(self, column: int) -> float:
        """Return the mean of a sum over the customers who started service."""
        return float(self.sums[column] / max(self.sums[kernel.STARTED], 1.0))

    def time_law(self, row: int) -> Histogram:
        """Return the law of the waiting time (row 0) or the response time (row 1)."""
        bins = np.flatnonzero(self.times[row])
        if not len(bins):
            return Histogram.constant(0.0)
        counts, lows = self.times[row, bins], self.least[row, bins]
        power, step = np.divmod(bins + 1, 1 << kernel.BIN_BITS)
        tops = np.ldexp(1.0 + step / (1 << kernel.BIN_BITS), power + kernel.LEAST_POWER)
        # A bin far fuller than the next holds one repeated value, such as a fixed service time.
        following = self.times[row, np.minimum(bins + 1, kernel.TIME_BINS - 1)]
        highs = np.where((counts > 4.0 * following) | (bins == 0), lows, np.maximum(tops, lows))
        column = (kernel.WAIT, kernel.RESPONSE)[row]
        mean, square = self.per_start(column), self.per_start(column + 1)
        return Histogram(
            lows, highs, counts / counts.sum(), mean, math.sqrt(max(square - mean**2, 0))
        )

    def count_law(self, row: int, offset: int = 0) -> Histogram:
        """Return the law of max(N - offset, 0), over time (row 0) or as arrivals see N (row 1)."""
        bins = np.flatnonzero(self.levels[:, row])
        if not len(bins):
            return Histogram.constant(0.0)
        shared = np.maximum(bins - kernel.EXACT_LEVELS + 0.5, 0.0) * (kernel.SHARED_LEVELS - 1)
        values = np.maximum(np.floor(bins + shared) - offset, 0.0)
        shares = self.levels[bins, row] / self.levels[bins, row].sum()
        mean = float(shares @ values)
        return Histogram(values, values, shares, mean, math.sqrt(shares @ (values - mean) ** 2))


class Recorder:
    """Counts what happens in a queue."""

    def __init__(self, queue: Queue, classes: int) -> None:
        self._queue, self._highest = queue, 0
        self._least = np.full((2, kernel.TIME_BINS), np.inf)
        self._times, self._classes = np.zeros_like(self._least), np.zeros((classes, 4))
        self.sums = np.zeros(kernel.COLUMNS)

    def advance(self, arrivals: Draws, services: Vector) -> Served:
        """Feed the queue, and count."""
        waits, seen, used = served = self._queue.advance(arrivals.times, services)
        if arrivals.classes is not None:
            kernel.add_class_sums(self._classes, arrivals.classes, seen, waits)
        waits = waits if used == len(waits) else waits[waits >= 0.0]
        responses = waits + services[:used]
        kernel.add_sums(self.sums, seen, waits, responses)
        for row, times in enumerate((waits, responses)):
            kernel.count_times(self._times[row], self._least[row], times)
        self._highest = max(self._highest, int(seen.max()) + 1)
        return served

    def collect(self) -> Tally:
        """Return what was counted since the last call."""
        counters = (self.sums, self._classes, self._times, self._queue.levels[: self._highest + 1])
        sums, classes, times, levels = (counter.copy() for counter in counters)
        for counter in counters:
            counter[:] = 0.0
        self._highest = self._queue.present
        return Tally(sums, classes, times, self._least, levels)
