"""Customers simulated a second, sampling and summaries included: python -m benchmarks.simulation"""

import time

from tests.support.models import BURSTS, analyse, exponential, poisson, shaped

QUEUES = {
    "M/M/1": {"arrivals": poisson(1), "service": exponential(0.8)},
    "MMPP/M/1": {"arrivals": BURSTS, "service": exponential(0.8)},
    "MMPP/lognormal/1": {"arrivals": BURSTS, "service": shaped("lognormal", 0.8, 2)},
    "MMPP/lognormal/100": {
        "arrivals": BURSTS,
        "service": shaped("lognormal", 80, 2),
        "servers": 100,
    },
}


def rate(queue: dict, customers: int) -> float:
    simulation = {"precision": 1e-5, "customers": customers}
    request = {"method": "simulation", "simulation": simulation, "report": {"comparisons": False}}
    start = time.perf_counter()
    result = analyse("evaluate", queue | request)
    return result.accuracy.customers / (time.perf_counter() - start)


if __name__ == "__main__":
    for name, queue in QUEUES.items():
        rate(queue, 10**6)
        print(f"{name:20} {rate(queue, 60_000_000) / 1e6:5.1f} million a second")
