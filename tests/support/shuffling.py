"""Real shuffles of plainly simulated customers. It shares no code with the engine."""

import numba
import numpy as np


@numba.njit(cache=True)
def queue_dependent(arrival_rates, service_rates, count, seed):
    """Return the gaps and service times of one server whose rates depend on the number present."""
    np.random.seed(seed)  # noqa: NPY002
    gaps, services = np.zeros(count + 1), np.zeros(count)
    present, arrived, started, next_arrival, next_end = 0, 0, 0, 0.0, np.inf
    while started < count:
        now = min(next_arrival, next_end)
        if next_arrival < next_end:
            present, arrived = present + 1, arrived + 1
            gap = np.random.exponential(1 / arrival_rates[min(present, len(arrival_rates)) - 1])  # noqa: NPY002
            gaps[min(arrived, count)], next_arrival = gap, now + gap
        else:
            present, next_end = present - 1, np.inf
        if present and next_end == np.inf:
            rate = service_rates[min(present, len(service_rates)) - 1]
            services[started] = np.random.exponential(1 / rate)  # noqa: NPY002
            started, next_end = started + 1, now + services[started]
    return gaps[:count], services


def number_present(gaps, services):
    """Return the share of time with each number at one server."""
    arrivals, work = np.cumsum(gaps), np.cumsum(services)
    departures = work + np.maximum.accumulate(arrivals - work + services)
    times = np.concatenate([arrivals, departures])
    order = np.argsort(times, kind="stable")
    present = np.cumsum(np.where(order < len(gaps), 1, -1))[:-1]
    return np.bincount(present, np.diff(times[order])) / np.ptp(times)


def experiments(gaps, services):
    rng = np.random.default_rng(0)
    pairs = ((gaps, services), (gaps, rng.permutation(services)), (rng.permutation(gaps), services))
    return [number_present(*pair) for pair in pairs]
