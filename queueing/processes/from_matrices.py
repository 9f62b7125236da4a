"""Markovian processes from the matrices that users give, checked once."""

from collections.abc import Sequence

import numpy as np

from queueing.arrays import Matrix
from queueing.chains.structure import reachability
from queueing.errors import InvalidModel
from queueing.processes import checks
from queueing.processes.checks import Repairs, Rows
from queueing.processes.markovian import Map, PhaseType


def mmpp(rates: Sequence[float], generator: Rows, repairs: Repairs) -> Map:
    """Return the Poisson process whose rate follows a Markov chain."""
    matrix = checks.square(generator, "generator", len(rates), f"there are {len(rates)} rates")
    silent = checks.rates_between(matrix, "generator")
    checks.check_diagonal(matrix.diagonal(), silent.sum(axis=1), "generator", "the matrix", repairs)
    return _recurrent(silent, np.diag(np.array(rates, float)), "generator", "rates", repairs)


def markovian(d0: Rows, d1: Rows, repairs: Repairs) -> Map:
    """Return the MAP with these matrices."""
    matrix = checks.square(d0, "d0")
    events = checks.square(d1, "d1", len(d0), f"d0 has {len(d0)}")
    silent = checks.rates_between(matrix, "d0")
    leaving = (silent + events).sum(axis=1)
    checks.check_diagonal(matrix.diagonal(), leaving, "d0", "d0 + d1", repairs)
    return _recurrent(silent, events, "d0", "d1", repairs)


def _recurrent(
    silent: Matrix, events: Matrix, silent_name: str, events_name: str, repairs: Repairs
) -> Map:
    states = checks.recurrent_states(silent + events, silent_name, repairs)
    kept = np.ix_(states, states)
    if not events[kept].any():
        raise InvalidModel(
            "In the long run the process has no events. Give a positive rate to a phase that it "
            "keeps returning to.",
            events_name,
        )
    return Map(silent[kept], events[kept])


def hyperexponential(
    probabilities: Sequence[float], rates: Sequence[float], repairs: Repairs
) -> PhaseType:
    """Return the mixture of exponential laws."""
    if len(rates) != len(probabilities):
        raise InvalidModel(
            f"There are {len(rates)} rates and {len(probabilities)} probabilities. "
            "Give one rate for each probability.",
            "rates",
        )
    initial = checks.probabilities(probabilities, "probabilities", repairs)
    exits = np.array(rates, dtype=np.float64)[initial > 0]
    return PhaseType(initial[initial > 0], np.zeros((len(exits),) * 2), exits)


def phase_type(initial: Sequence[float], generator: Rows, repairs: Repairs) -> PhaseType:
    """Return the phase-type law, without the phases that it never visits."""
    reason = f"there are {len(initial)} initial probabilities"
    matrix = checks.square(generator, "generator", len(initial), reason)
    start = checks.probabilities(initial, "initial", repairs)
    rates = checks.rates_between(matrix, "generator")
    onward = rates.sum(axis=1)
    exits = -matrix.diagonal() - onward
    exits[exits <= 4 * len(exits) * np.spacing(onward)] = 0.0
    checks.check_diagonal(matrix.diagonal(), onward + exits, "generator", "the matrix", repairs)
    reach = reachability(rates)
    visited = reach[start > 0].any(axis=0)
    trapped = visited & ~reach[:, exits > 0].any(axis=1)
    if trapped.any():
        phase = int(trapped.argmax())
        raise InvalidModel(
            f"From phase {phase} the time never ends. A row's sum is minus its rate of ending: "
            "make it negative for this phase, or for one that it leads to.",
            "generator",
            phase,
        )
    return PhaseType(start[visited], rates[np.ix_(visited, visited)], exits[visited])
