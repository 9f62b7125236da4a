"""The laws of a single time. As a process, a law stands for independent draws."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.fields import (
    BOUNDED,
    FILLED,
    Count,
    Limit,
    Matrix,
    NonNegative,
    NonNegativeRow,
    Number,
    Positive,
    Request,
    Time,
    exactly_one,
)

Scv = Annotated[Number, Field(ge=1e-6, le=1e6, description="Variance / mean².")]
Values = Annotated[list[NonNegative], FILLED, BOUNDED, Limit("values")]


class Scalable(Request):
    """What every process has."""

    rate_scale: Positive = Field(default=1.0, description="2 means twice as fast.")


class Exponential(Scalable):
    """Memoryless times. Give `rate` or `mean`."""

    type: Literal["exponential"]
    rate: Positive | None = None
    mean: Positive | None = None

    @model_validator(mode="after")
    def _rate_or_mean(self) -> Self:
        exactly_one(self, "rate", "mean")
        return self


class Erlang(Scalable):
    """The sum of `k` like exponential stages: steadier than exponential."""

    type: Literal["erlang"]
    k: Annotated[Count, Limit("erlang_stages")]
    mean: Positive


class Hyperexponential(Scalable):
    """An exponential time at one of several rates: more variable than exponential."""

    type: Literal["hyperexponential"]
    probabilities: NonNegativeRow
    rates: Annotated[list[Positive], FILLED, Limit("phases")]


class PhaseType(Scalable):
    """The time until a Markov chain ends. Minus a row's sum is its phase's rate of ending."""

    type: Literal["phase_type"]
    initial: NonNegativeRow
    generator: Matrix


class Deterministic(Scalable):
    """Always the same time. 0 is allowed where other times of the process are not."""

    type: Literal["deterministic"]
    mean: Time


class Gamma(Scalable):
    """The gamma law."""

    type: Literal["gamma"]
    mean: Positive
    scv: Scv


class Lognormal(Scalable):
    """The lognormal law."""

    type: Literal["lognormal"]
    mean: Positive
    scv: Scv


class Weibull(Scalable):
    """The Weibull law."""

    type: Literal["weibull"]
    mean: Positive
    scv: Scv


class Pareto(Scalable):
    """P(X > x) falls as x^-shape, from the least time, mean · (shape - 1) / shape."""

    type: Literal["pareto"]
    mean: Positive
    shape: Annotated[Number, Field(gt=1, le=1000)]


class Uniform(Scalable):
    """Any time from `low` to `high`."""

    type: Literal["uniform"]
    low: Time
    high: Positive


class Empirical(Scalable):
    """One of `values`, equally likely or in proportion to `weights`."""

    type: Literal["empirical"]
    values: Values
    weights: Values | None = None


AnyDistribution = (
    Exponential
    | Erlang
    | Hyperexponential
    | PhaseType
    | Deterministic
    | Gamma
    | Lognormal
    | Weibull
    | Pareto
    | Uniform
    | Empirical
)
Distribution = Annotated[AnyDistribution, Field(discriminator="type")]
