"""The requests and results of /v1/qbd and /v1/semi-experiments."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.evaluate import Queue, Report
from api_schemas.fields import FILLED, Flag, Limit, Matrix, NonNegativeMatrix, Request, Result
from api_schemas.results import Accuracy, CountSummary


class Level(Request):
    """The rates, or the probabilities, of the moves from each phase of a level."""

    down: NonNegativeMatrix | None = None
    local: Matrix
    up: NonNegativeMatrix | None = None


class QbdReport(Report):
    """What to report."""

    r: Flag = Field(default=False, description="Whether to give the rate matrix.")
    g: Flag = Field(default=False, description="Whether to give the first-passage matrix.")
    vectors: Flag = Field(default=False, description="Whether to give probabilities by phase.")


class QbdRequest(Request):
    """A quasi-birth-and-death process, by its blocks. The last level repeats if it has an `up`."""

    levels: Annotated[list[Level], FILLED, Limit("qbd_levels")]
    time: Literal["continuous", "discrete"] = "continuous"
    report: QbdReport = QbdReport()


class QbdSolution(Result):
    """The stationary distribution of a quasi-birth-and-death process."""

    level: CountSummary
    tail_decay: float | None
    r: list[list[float]] | None
    g: list[list[float]] | None
    vectors: list[list[float]] | None = Field(description="For levels 0 to `report.levels`.")
    accuracy: Accuracy
    warnings: list[str]


class SemiExperimentsRequest(Queue):
    """What a queue would be with its service times, or its gaps, in random order."""


class Experiment(Result):
    """The number in the system, over time. An unstable queue has nulls."""

    stable: bool
    mean: float | None
    pmf: list[float] | None
    ks: float | None = Field(description="The Kolmogorov-Smirnov distance from the original.")
    accuracy: Accuracy


class SemiExperiments(Result):
    """A queue beside its two shuffles."""

    original: Experiment
    service_shuffled: Experiment
    arrivals_shuffled: Experiment
    accuracy: Accuracy = Field(description="That of the least accurate of the three.")
    warnings: list[str]
