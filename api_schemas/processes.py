"""Sequences of times: the gaps between arrivals, or service times."""

from typing import Annotated, Literal

from pydantic import Field

from api_schemas.distributions import AnyDistribution, Scalable
from api_schemas.fields import Matrix, NonNegativeMatrix, NonNegativeRow, Positive


class Poisson(Scalable):
    """Events at a constant rate, with no bursts."""

    type: Literal["poisson"]
    rate: Positive


class Mmpp(Scalable):
    """A Poisson process whose rate switches among `rates`, by the Markov chain `generator`."""

    type: Literal["mmpp"]
    rates: NonNegativeRow
    generator: Matrix


class Map(Scalable):
    """A Markovian arrival process: `d0` changes phase silently, and `d1` with an event."""

    type: Literal["map"]
    d0: Matrix
    d1: NonNegativeMatrix


AnyProcess = AnyDistribution | Poisson | Mmpp | Map
Arrivals = Annotated[AnyProcess, Field(discriminator="type")]
Service = Annotated[AnyProcess, Field(discriminator="type")]
