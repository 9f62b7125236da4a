"""A log replayed through a queue that starts empty. Every customer counts, and none is invented."""

import math
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np

from queueing.arrays import EPSILON, Vector
from queueing.laws.histogram import Histogram
from queueing.processes.bounded import is_fixed
from queueing.processes.coupled import Brought, Proportional
from queueing.processes.logged import Logged
from queueing.progress import Progress, portion, unobserved
from queueing.simulation.customers import customers
from queueing.simulation.queue import Queue
from queueing.simulation.sections import Effort, half_width
from queueing.simulation.tally import Recorder, Tally
from queueing.stations import simulated
from queueing.stations.model import Accuracy, Cost, Solution, Station

_PIECE = 2**18
_LEAST_REPLAYS = 12
_MOST_REPLAYS = 6_000


def _log(station: Station) -> Logged:
    assert isinstance(station.arrivals, Logged)
    return station.arrivals


def is_certain(station: Station) -> bool:
    """Return whether every replay would be the same."""
    service = station.service
    own = is_fixed(service) or isinstance(service, Logged | Brought | Proportional)
    return own and not _log(station).shuffled


@dataclass(frozen=True)
class Replayer:
    """The solver for arrivals that are a log."""

    effort: Effort

    def applies(self, station: Station) -> bool:
        return isinstance(station.arrivals, Logged)

    def cost(self, station: Station) -> Cost:
        count = _log(station).count
        once = 2e-3 + count * simulated.steps_of(station) / 2e7
        replays = 3 if is_certain(station) else min(max(_LEAST_REPLAYS, 2e6 / count), _MOST_REPLAYS)
        return Cost(once * replays, count * 1e-4)

    def solve(self, station: Station, progress: Progress = unobserved) -> Solution:
        queue = Queue(station.servers, station.capacity, station.arrivals.mean)
        recorder = Recorder(queue)
        solution = (
            self._once(station, recorder, progress)
            if is_certain(station)
            else self._averaged(station, recorder, progress)
        )
        warnings = list(solution.warnings)
        if station.capacity is None and station.load >= 1.0:
            warnings.append(
                f"The load is {station.load:.4g} times what the servers can do. The waits are "
                "finite only because the log ends, and would grow with a longer one."
            )
        busy = solution.in_system.mean - solution.in_queue.mean
        return replace(solution, warnings=tuple(warnings), utilization=busy / station.servers)

    def _once(self, station: Station, recorder: Recorder, progress: Progress) -> Solution:
        tally, waits, responses = _replay(station, recorder, 0, progress)
        clock = EPSILON * min(len(waits), _PIECE) * station.arrivals.mean
        error = 8.0 * clock / waits.mean() if waits.any() else 0.0
        solution = simulated.summarised(
            station, tally, Accuracy("exact", "replay of the log", error)
        )
        return replace(
            solution, waiting_time=Histogram.of(waits), response_time=Histogram.of(responses)
        )

    def _averaged(self, station: Station, recorder: Recorder, progress: Progress) -> Solution:
        """Replays are independent, so their means give the interval."""
        count, effort = _log(station).count, self.effort.within(simulated.steps_of(station))
        most = min(max(effort.customers // count, _LEAST_REPLAYS), _MOST_REPLAYS)
        sections: list[Tally] = []
        means, needed, error = [], float(_LEAST_REPLAYS), math.inf
        for done in range(most):
            step = portion(
                progress, done / max(needed, done + 1), (done + 1) / max(needed, done + 1)
            )
            tally, waits, _ = _replay(station, recorder, effort.seed * _MOST_REPLAYS + done, step)
            means.append(float(waits.mean()))
            if done < _LEAST_REPLAYS:
                sections.append(tally)
            else:
                sections[done % _LEAST_REPLAYS] += tally
            if len(means) % _LEAST_REPLAYS == 0:
                error = half_width(means) / np.mean(means) if any(means) else math.inf
                needed = min(len(means) * (error / effort.precision) ** 2, most)
                if error <= effort.precision or (error == math.inf and len(means) * count > 10**6):
                    break
        accuracy = Accuracy(
            "simulated", "replays of the log, averaged", float(error), len(means) * count
        )
        missed = math.inf > error > effort.precision
        return replace(
            simulated.summarised(station, reduce(add, sections), accuracy),
            sections=tuple(simulated.summarised(station, one, accuracy) for one in sections),
            warnings=(f"The precision was not met: {len(means):,} replays gave {error:.2g}.",)
            * bool(missed),
        )


def _replay(
    station: Station, recorder: Recorder, seed: int, progress: Progress
) -> tuple[Tally, Vector, Vector]:
    """Return the tally of one replay, and the waits and responses of those admitted."""
    (arrivals, services), count = customers(station, seed), _log(station).count
    waits, responses = [], []
    for start in range(0, count, _PIECE):
        size = min(_PIECE, count - start)
        served = recorder.advance(arrivals.take(size), services.peek(size).times)
        waits.append(served.waits)
        responses.append(served.waits + services.take(served.used).times)
        progress(start / count)
    recorder.queue.drain()
    return recorder.collect(), np.concatenate(waits), np.concatenate(responses)
