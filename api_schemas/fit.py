"""The request and result of /v1/fit."""

from typing import Literal

from pydantic import Field

from api_schemas.fields import Request, Result
from api_schemas.processes import Arrivals, Service
from api_schemas.results import Accuracy
from api_schemas.trace_ids import TraceId


class FitRequest(Request):
    """A model of an uploaded log, checked against replays of that log."""

    trace: TraceId
    family: Literal["auto", "map", "mmpp2", "correlated", "block_renewal"] = Field(
        default="auto",
        description="`auto` and `map` are tuned to the log's waits. The others match statistics "
        "of its gaps, and often predict waits badly.",
    )


class CheckedWait(Result):
    """The mean and the 99th percentile of the wait, in seconds."""

    mean: float
    p99: float


class FitCheck(Result):
    """The fitted model beside the replayed log, in one queue."""

    load: float
    servers: int
    service: str = Field(description="The law of the service times.")
    mean_service: float
    tuned: bool = Field(description="Whether the model was made to meet this queue's wait.")
    replay: CheckedWait
    model: CheckedWait
    mean_error: float = Field(
        description="(model − replay) / replay. The divisor is at least 2% of `mean_service`."
    )
    p99_error: float = Field(description="Likewise.")
    model_accuracy: Accuracy = Field(description="Of solving the model in this queue.")


class FittedModel(Result):
    """A model of a log. `arrivals` and `service` are ready to post."""

    arrivals: Arrivals
    service: Service | None = Field(description="Null if the log has no service times.")
    checks: list[FitCheck]
    accuracy: Accuracy = Field(description="`relative_error` is the worst `mean_error` in size.")
    warnings: list[str]
