"""Evaluate: the steady state of one queue."""

from dataclasses import dataclass, replace

import numpy as np

from api_schemas.evaluate import Comparison, EvaluateRequest, QueueMetrics, Report
from queueing.errors import ModelError
from queueing.processes.checks import Repairs
from queueing.processes.gamma import exponential
from queueing.progress import Progress, portion
from queueing.stations.methods import Plan, plan
from queueing.stations.model import Solution, Station
from workers.analyses import summaries
from workers.analyses.base import Analysis, Work
from workers.analyses.building import build

_SECONDS_PER_VALUE = 3e-5
_NOTABLE_ERROR = 1e-6


@dataclass(frozen=True)
class _Evaluation:
    """`simpler` holds the plan of each comparison: `main` itself if it is the same queue."""

    station: Station
    main: Plan
    simpler: dict[str, Plan]
    report: Report
    warnings: list[str]

    @property
    def solving_seconds(self) -> float:
        others = (other for other in self.simpler.values() if other is not self.main)
        return self.main.cost.seconds + sum(other.cost.seconds for other in others)

    def compute(self, progress: Progress) -> QueueMetrics:
        done = self.main.cost.seconds / self.solving_seconds
        solution = self.main.solve(portion(progress, 0.0, done))
        metrics = _metrics(self.station, solution, self.report, self.warnings)
        for name, other in self.simpler.items():
            share = 0.0 if other is self.main else other.cost.seconds / self.solving_seconds
            try:
                step = portion(progress, done, done + share)
                compared = solution if other is self.main else other.solve(step)
                setattr(metrics, name, _comparison(compared))
            except ModelError as error:
                metrics.warnings.append(_left_out(name, error))
            done += share
        return metrics


def _prepare(request: EvaluateRequest) -> Work:
    repairs = Repairs()
    station = Station(
        build(request.arrivals, repairs, "arrivals"),
        build(request.service, repairs, "service"),
        request.servers,
        request.capacity,
    )
    main, report, warnings = plan(station), request.report, repairs.sentences
    simpler = _simpler_plans(station, main, warnings) if report.comparisons else {}
    evaluation = _Evaluation(station, main, simpler, report, warnings)
    values = len(report.times) + len(report.percentiles) + report.levels / 30
    return Work(evaluation.solving_seconds + values * _SECONDS_PER_VALUE, evaluation.compute)


def _simpler_plans(station: Station, main: Plan, warnings: list[str]) -> dict[str, Plan]:
    arrivals, plans = station.arrivals, {}
    if arrivals.phases == 1:
        return {"if_poisson": main, "if_independent": main}
    for name, simpler in (
        ("if_poisson", exponential(1.0 / arrivals.mean)),
        ("if_independent", arrivals.marginal()),
    ):
        if simpler is arrivals:
            plans[name] = main
        elif simpler is not None:
            try:
                plans[name] = plan(replace(station, arrivals=simpler))
            except ModelError as error:
                warnings.append(_left_out(name, error))
    return plans


def _left_out(name: str, error: ModelError) -> str:
    return f"{name} is null. {error.detail}"


def _comparison(solution: Solution) -> Comparison:
    return Comparison(
        mean=summaries.finite(solution.waiting_time.mean),
        p99=solution.waiting_time.quantiles(np.array([0.01]))[0],
        accuracy=summaries.accuracy(solution.accuracy),
    )


def _metrics(
    station: Station, solution: Solution, report: Report, warnings: list[str]
) -> QueueMetrics:
    rate = 1.0 / station.arrivals.mean
    return QueueMetrics(
        arrival_rate=rate,
        throughput=rate * min(solution.admitted, 1.0),
        utilization=min(station.load * solution.admitted, 1.0),
        loss_probability=min(solution.lost, 1.0),
        probability_of_waiting=min(solution.probability_of_waiting, 1.0),
        waiting_time=summaries.time_summary(solution.waiting_time, report),
        response_time=summaries.time_summary(solution.response_time, report),
        number_in_system=summaries.count_summary(solution.in_system, report),
        number_in_queue=summaries.count_summary(solution.in_queue, report),
        number_seen_by_arrivals=summaries.count_summary(solution.seen, report),
        tail_decay=solution.tail_decay,
        if_poisson=None,
        if_independent=None,
        accuracy=summaries.accuracy(solution.accuracy),
        warnings=[*warnings, *solution.warnings, *_caveats(station, solution)],
    )


def _caveats(station: Station, solution: Solution) -> list[str]:
    caveats = []
    if station.capacity is not None:
        caveats.append("tail_decay is null, because a queue with a capacity has no tail.")
        if station.load > 1.0:
            caveats.append(
                f"The offered load is {station.load:.4g} times what the servers can do. Only the "
                "capacity keeps the queue finite, by turning customers away."
            )
    if solution.accuracy.kind == "exact" and solution.accuracy.relative_error > _NOTABLE_ERROR:
        caveats.append(
            "The model is so sensitive to its rates that rounding may move the mean wait by "
            f"{solution.accuracy.relative_error:.1g} of itself."
        )
    return caveats


EVALUATE = Analysis("evaluate", EvaluateRequest, QueueMetrics, _prepare)
