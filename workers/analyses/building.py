"""From the description of a process in a request to the engine's object for it."""

from typing import assert_never

from api_schemas import distributions, processes
from queueing.errors import located
from queueing.processes import from_matrices
from queueing.processes.base import Process
from queueing.processes.checks import Repairs
from queueing.processes.gamma import Gamma, exponential


def build(spec: processes.AnyProcess, repairs: Repairs, *location: str | int) -> Process:
    """Return the process described at this `location`, noting any repairs to its numbers."""
    with located(*location):
        process = _unscaled(spec, repairs.at(*location))
    return process if spec.rate_scale == 1.0 else process.faster(spec.rate_scale)


def _unscaled(spec: processes.AnyProcess, repairs: Repairs) -> Process:
    match spec:
        case distributions.Exponential():
            return exponential(spec.rate or 1.0 / (spec.mean or 1.0))
        case distributions.Erlang():
            return Gamma(spec.k, spec.k / spec.mean)
        case distributions.Hyperexponential():
            return from_matrices.hyperexponential(spec.probabilities, spec.rates, repairs)
        case distributions.PhaseType():
            return from_matrices.phase_type(spec.initial, spec.generator, repairs)
        case processes.Poisson():
            return exponential(spec.rate)
        case processes.Mmpp():
            return from_matrices.mmpp(spec.rates, spec.generator, repairs)
        case processes.Map():
            return from_matrices.markovian(spec.d0, spec.d1, repairs)
        case _:
            assert_never(spec)
