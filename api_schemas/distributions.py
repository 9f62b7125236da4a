"""The laws of a single time. As a process, a law stands for independent draws."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from api_schemas.fields import (
    FILLED,
    Count,
    Limit,
    Matrix,
    NonNegativeRow,
    Positive,
    Request,
    exactly_one,
)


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


AnyDistribution = Exponential | Erlang | Hyperexponential | PhaseType
