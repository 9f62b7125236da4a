"""The request and result of /v1/describe."""

from typing import Annotated

from pydantic import Field

from api_schemas.fields import Index, Limit, Positive, Request, Result
from api_schemas.processes import Arrivals
from api_schemas.results import Accuracy


class DescribeRequest(Request):
    """The statistics of a process: how variable its times are, and how they are correlated."""

    process: Arrivals
    lags: Annotated[Index, Limit("lags")] = Field(
        default=10, description="Autocorrelations to give."
    )
    windows: Annotated[list[Positive], Limit("windows")] = Field(
        default=[], description="Lengths of time for which to give the index of dispersion."
    )


class ProcessStatistics(Result):
    """The statistics of a process."""

    mean: float
    scv: float | None = Field(description="Variance / mean²: 1 for Poisson arrivals.")
    skewness: float | None
    kurtosis: float | None = Field(description="Not the excess: 9 for exponential times.")
    autocorrelations: list[float] | None = Field(description="From lag 1.")
    global_correlation: float | None = Field(description="1 + the sum of all autocorrelations.")
    index_of_dispersion: list[float] = Field(
        description="Variance / mean of the number of events in each of `windows`: 1 for Poisson."
    )
    accuracy: Accuracy
    warnings: list[str]
