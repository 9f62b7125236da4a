"""The requests and results of /v1/departures, /v1/tandem and /v1/cyclic."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.evaluate import Analysed, Mean, Queue, Report
from api_schemas.fields import FILLED, Count, Index, Limit, Request, Result, Time
from api_schemas.processes import Arrivals, Independent
from api_schemas.results import Accuracy, CountSummary, TimeSummary

Points = Annotated[list[Time], Limit("times")]


class DeparturesRequest(Queue):
    """The times between departures from a queue, which are the next queue's arrivals."""

    lags: Annotated[Index, Limit("lags")] = Field(default=10, description="Covariances to give.")
    transform_at: Points = Field(default=[], description="Values of s for E[exp(-sT)].")
    cdf_at: Points = Field(default=[], description="Values of t for P(T ≤ t).")


class DepartureProcess(Result):
    """The times between departures."""

    mean: float
    variance: float | None
    scv: float | None
    covariances: list[float] = Field(description="From lag 1.")
    autocorrelations: list[float] | None = Field(description="From lag 1.")
    transform: list[float] = Field(description="At each of `transform_at`.")
    cdf: list[float] = Field(description="At each of `cdf_at`.")
    matched: Independent = Field(description="A like process, ready to post as `arrivals`.")
    accuracy: Accuracy
    warnings: list[str]


class TandemStation(Request):
    """A station with unlimited room."""

    service: Independent
    servers: Annotated[Count, Limit("servers")] = 1
    cross_traffic: Arrivals | None = Field(
        default=None, description="It leaves after this station."
    )


class TandemRequest(Analysed):
    """Stations in a row. Results are for the flow that passes through them all."""

    arrivals: Arrivals
    stations: Annotated[list[TandemStation], FILLED, Limit("stations")]
    matching: Literal["auto", "mmpp2"] = Field(
        default="auto", description="How the analytic method hands departures to the next station."
    )


class Delay(TimeSummary):
    """A time of the through flow. The analytic method gives only its mean."""

    relative_error: float | None = Field(description="Of the mean.")


class TandemDelays(Result):
    """The through flow at one station."""

    utilization: float = Field(description="Cross traffic included.")
    waiting_time: Delay
    response_time: Delay


class TandemMetrics(Result):
    """The through flow's delays."""

    stations: list[TandemDelays]
    end_to_end: Delay
    accuracy: Accuracy
    warnings: list[str]


class CyclicStation(Request):
    """A single server."""

    service: Independent


class CyclicRequest(Analysed):
    """A fixed number of customers who go round the stations, as in a pool or a closed load test."""

    customers: Annotated[Count, Limit("cyclic_customers")]
    stations: Annotated[list[CyclicStation], Field(min_length=2), Limit("stations")]
    report: Report = Field(default=Report(), description="Each `pmf` goes up to `customers`.")


class CyclicStationMetrics(Result):
    """One station of a cycle."""

    utilization: float
    number_in_system: CountSummary
    virtual_waiting_time: Mean = Field(description="The work present, over time.")
    busy_period: Mean


class Circulation(Result):
    """The steady state of a cycle."""

    throughput: float = Field(description="Rounds completed in a unit of time, by all customers.")
    cycle_time: float = Field(description="The mean time of one customer's round.")
    stations: list[CyclicStationMetrics]
    accuracy: Accuracy
    warnings: list[str]


class CyclicMetrics(Circulation):
    """The steady state of a cycle, beside that with independent service times."""

    if_independent: Circulation | None
