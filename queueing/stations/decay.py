"""The caudal characteristic of a queue with Markovian arrivals and general service."""

import math

import numpy as np

from queueing.arrays import floats, with_diagonal
from queueing.chains.spectra import perron_root
from queueing.processes.markovian import Markovian
from queueing.processes.semi_markov import SemiMarkov
from queueing.roots import last_true

SLOW_TAIL = "tail_decay is null, because heavy-tailed service makes the tail slower than geometric."


def tail_decay(arrivals: Markovian, work: SemiMarkov) -> float | None:
    """Return η for one server, or None if the service times have no exponential moment.

    The work in the system has a tail of rate θ, at which the arriving work's cumulant rate is θ.
    Each customer then multiplies exp(θ work) by 1 / η.
    """
    quiet = with_diagonal(arrivals.silent, arrivals.epoch_rates)

    def per_customer(rate: float) -> float:
        return perron_root(
            work.transitions * floats([law.mgf(rate) for law in work.laws])[work.which]
        )

    def clears(log_rate: float) -> bool:
        rate = math.exp(log_rate) / work.mean
        weights = per_customer(rate) ** np.arange(1.0, len(arrivals.batches) + 1)
        return perron_root(quiet + np.tensordot(weights, arrivals.batches, 1)) < rate

    if per_customer(1e-30 / work.mean) == math.inf:
        return None
    with np.errstate(over="ignore", invalid="ignore"):
        return 1.0 / per_customer(math.exp(last_true(clears, -40.0, 40.0)) / work.mean)
