"""Results and problems as text for a terminal."""

import textwrap

from api_schemas.evaluate import QueueMetrics
from api_schemas.problems import Problem
from api_schemas.results import Accuracy, CountSummary, TimeSummary

Cell = str | float | None


def _text(cell: Cell) -> str:
    if cell is None:
        return "-"
    return f"{cell:.6g}" if isinstance(cell, float) else str(cell)


def table(rows: list[list[Cell]]) -> str:
    """Return rows in columns: the first aligned left and the rest right."""
    cells = [[_text(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in cells
    )


def _footer(accuracy: Accuracy, warnings: list[str]) -> str:
    error = "unknown" if accuracy.relative_error is None else f"{accuracy.relative_error:.1e}"
    lines = [f"{accuracy.kind.capitalize()}: {accuracy.method}. Relative error {error}."]
    lines += [f"Warning: {warning}" for warning in warnings]
    return "\n".join(textwrap.fill(line, 100, subsequent_indent="  ") for line in lines)


def queue_report(metrics: QueueMetrics) -> str:
    """Return the result of an evaluation, all but its lists of probabilities."""
    rates: list[list[Cell]] = [
        ["Arrival rate", metrics.arrival_rate],
        ["Throughput", metrics.throughput],
        ["Utilization", metrics.utilization],
        ["Loss probability", metrics.loss_probability],
        ["Probability of waiting", metrics.probability_of_waiting],
        ["Tail decay", metrics.tail_decay],
    ]
    laws: dict[str, TimeSummary | CountSummary] = {
        "Waiting time": metrics.waiting_time,
        "Response time": metrics.response_time,
        "Number in system": metrics.number_in_system,
        "Number in queue": metrics.number_in_queue,
        "Number seen by arrivals": metrics.number_seen_by_arrivals,
    }
    spread: list[list[Cell]] = [["", "mean", "std", *metrics.waiting_time.percentiles]]
    spread += [[name, law.mean, law.std, *law.percentiles.values()] for name, law in laws.items()]
    late: list[list[Cell]] = [["Time", "P(wait is longer)", "P(response is longer)"]]
    for wait, response in zip(
        metrics.waiting_time.exceedance, metrics.response_time.exceedance, strict=True
    ):
        late.append([wait.time, wait.probability, response.probability])
    simpler: list[list[Cell]] = [["Waiting time had arrivals been", "mean", "p99"]]
    for name, other in (("Poisson", metrics.if_poisson), ("independent", metrics.if_independent)):
        if other is not None:
            simpler.append([name, other.mean, other.p99])
    tables = [table(rows) for rows in (rates, spread, late, simpler) if len(rows) > 1]
    return "\n\n".join([*tables, _footer(metrics.accuracy, metrics.warnings)])


def problem_report(problem: Problem) -> str:
    """Return a line for each field at fault, or the problem's detail if none is."""
    if not problem.errors:
        return problem.detail
    lines = (f"{error.pointer or 'the request'}: {error.detail}" for error in problem.errors)
    # A field's name is the user's text, and may hold control characters.
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)
