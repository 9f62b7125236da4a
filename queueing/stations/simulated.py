"""Any queue, by simulation."""

import math
from dataclasses import dataclass, replace

from queueing.arrays import Vector, floats
from queueing.laws.histogram import Histogram
from queueing.processes.streams import Stream, check_effort, generator
from queueing.progress import Progress, unobserved
from queueing.simulation import kernel
from queueing.simulation.queue import Queue
from queueing.simulation.sections import LEAST_CUSTOMERS, Effort, run_until_precise
from queueing.simulation.tally import Recorder, Tally
from queueing.stations.model import Accuracy, Classes, Cost, Solution, Station

METHOD = "simulation, with 95% intervals by batch means"
_STEPS_PER_SECOND = 4e7


def wait_index(station: Station) -> float:
    """Return the power from which the moments of the wait are infinite.

    It takes one long service at each spare server to block the queue (Scheller-Wolf and Vesilo).
    With a capacity, it takes one at every server, and delays only a bounded number.
    """
    index, servers = station.service.tail_index, station.servers
    if station.capacity is None:
        return (index - 1.0) * (servers - math.floor(station.erlangs))
    return math.inf if station.capacity == servers else (index - 1.0) * servers + 1.0


def summarised(station: Station, tally: Tally, accuracy: Accuracy) -> Solution:
    """Return what a simulation counted, as a solution."""
    arrived, seen = tally.sums[kernel.ARRIVED], tally.count_law(1)
    lost = float((arrived - tally.sums[kernel.STARTED]) / arrived)
    classes = Classes.from_totals(*(tally.classes.T / arrived)) if len(tally.classes) else None
    step = float(tally.sums[kernel.SEEN_STEP] / arrived)
    return Solution(
        admitted=1.0 - lost,
        lost=lost,
        probability_of_waiting=tally.per_start(kernel.WAITED),
        waiting_time=tally.time_law(0),
        response_time=tally.time_law(1),
        in_system=tally.count_law(0),
        in_queue=tally.count_law(0, station.servers),
        seen=seen,
        tail_decay=None,
        accuracy=accuracy,
        classes=classes,
        seen_lag1=max(1.0 - step / (2.0 * seen.std**2), -1.0) if seen.std > 0 else None,
    )


def _with_true_moments(station: Station, solution: Solution) -> Solution:
    """Replace the sample's moments with infinity where the true ones are infinite."""

    def capped(law: object, index: float) -> Histogram:
        assert isinstance(law, Histogram)
        mean, std = (law.mean if index > 1 else math.inf), (law.std if index > 2 else math.inf)
        return replace(law, mean=mean, std=std)

    index = wait_index(station)
    numbers = index if station.capacity is None else math.inf
    return replace(
        solution,
        waiting_time=capped(solution.waiting_time, index),
        response_time=capped(solution.response_time, min(index, station.service.tail_index)),
        in_system=capped(solution.in_system, numbers),
        in_queue=capped(solution.in_queue, numbers),
        seen=capped(solution.seen, numbers),
        classes=solution.classes if index > 1 else None,
        seen_lag1=solution.seen_lag1 if numbers > 2 else None,
    )


@dataclass(frozen=True)
class Simulator:
    """The solver that applies to everything."""

    effort: Effort

    def applies(self, station: Station) -> bool:
        return True

    def _steps(self, station: Station) -> float:
        """Return the work for each customer."""
        return station.arrivals.effort + station.service.effort + math.log2(station.servers) / 3

    def _affordable(self, station: Station) -> Effort:
        customers = int(self.effort.customers * min(8.0 / self._steps(station), 1.0))
        return replace(self.effort, customers=max(customers, LEAST_CUSTOMERS))

    def cost(self, station: Station) -> Cost:
        check_effort(steps := self._steps(station))
        customers = 50.0 / (self.effort.precision * max(abs(1.0 - station.load), 0.01)) ** 2
        customers = min(max(customers, LEAST_CUSTOMERS), self._affordable(station).customers)
        return Cost(0.1 + customers * steps / _STEPS_PER_SECOND, 200.0)

    def solve(self, station: Station, progress: Progress = unobserved) -> Solution:
        # Arrivals and services draw from separate streams, so that variants of a queue share them.
        first, second = generator(self.effort.seed).spawn(2)
        arrivals, services = Stream(station.arrivals, first), Stream(station.service, second)
        queue = Queue(station.servers, station.capacity, station.arrivals.mean)
        recorder = Recorder(queue, station.arrivals.classes)
        index, no_room = wait_index(station), station.capacity == station.servers
        watched = kernel.WAIT if index > 1.0 else kernel.WAITED

        def advance(count: int) -> Vector:
            before = recorder.sums[watched]
            used = recorder.advance(arrivals.take(count), services.peek(count).times).used
            services.take(used)
            return floats([count - used if no_room else recorder.sums[watched] - before])

        effort = self._affordable(station)
        memory = max(station.arrivals.memory, station.service.memory, station.erlangs)
        run = run_until_precise(advance, recorder.collect, effort, memory, progress)
        error = math.inf if no_room or index <= 1.0 else run.relative_error
        accuracy = Accuracy("simulated", METHOD, error, run.customers)
        warnings = run.warnings(effort)
        if run.relative_error == math.inf:
            what = "was lost" if no_room else "waited"
            warnings.append(
                f"None of {run.customers:,} simulated customers {what}. That is too rare to "
                "simulate, but need not be impossible."
            )
        if 1.0 < index <= 3.0:
            warnings.append(
                "Service times are so heavy-tailed that a simulation tends to understate the mean "
                "wait, and its interval too. The percentiles are more reliable."
            )
        sections = (summarised(station, section, accuracy) for section in run.sections)
        solution = replace(
            summarised(station, run.total, accuracy),
            warnings=tuple(warnings),
            sections=tuple(sections),
        )
        return _with_true_moments(station, solution)
