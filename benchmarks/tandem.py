"""The analytic tandem's error against simulation, as a table: python -m benchmarks.tandem"""

import itertools

from queueing.errors import ModelError
from tests.support.models import BURSTS, analyse, erlang, exponential, fixed, poisson, shaped

LONG = {"type": "mmpp", "rates": [2.2, 0.4], "generator": [[-0.04, 0.04], [0.02, -0.02]]}
ARRIVALS = {"Poisson": poisson(1), "bursts": BURSTS, "long bursts": LONG}
LAWS = {
    "M": exponential,
    "D": fixed,
    "E": lambda mean: erlang(4, mean),
    "L": lambda mean: shaped("lognormal", mean, 3),
}


def row(laws: str, load: float, servers: int = 1, cross: float = 0.0) -> list[dict]:
    """Three stations, of which the middle one is the busiest."""
    stations = []
    for name, share in zip(laws, (0.9, 1.0, 0.8), strict=True):
        station = {"service": LAWS[name](load * share * servers / (1 + cross)), "servers": servers}
        stations.append(station | ({"cross_traffic": poisson(cross)} if cross else {}))
    return stations


def worst_error(request: dict, truth: list[float]) -> str:
    try:
        found = analyse("tandem", request | {"method": "analytic"})
    except ModelError:
        return "no fit"
    means = (station.response_time.mean for station in found.stations)
    error = max(abs(mean / true - 1) for mean, true in zip(means, truth, strict=True))
    return f"{error:.1%} ({found.accuracy.relative_error:.1%})"


if __name__ == "__main__":
    print(
        "| Arrivals | Laws | Load | Servers | Cross | Noise | `auto` | `mmpp2` |\n"
        + "|---" * 8
        + "|"
    )
    grid = [
        (*one, 1, 0.0) for one in itertools.product(ARRIVALS, ("MMM", "DME", "LDM"), (0.5, 0.8))
    ]
    grid += [("bursts", "MLE", 0.7, 3, 0.0), ("bursts", "DDD", 0.5, 1, 0.0)]
    grid += [("bursts", laws, 0.7, 1, cross) for laws in ("MMM", "DME") for cross in (0.2, 3.0)]
    grid += [("bursts", "MEM", 0.7, 3, cross) for cross in (0.2, 3.0)]
    for name, laws, load, servers, cross in grid:
        request = {"arrivals": ARRIVALS[name], "stations": row(laws, load, servers, cross)}
        simulation = {
            "method": "simulation",
            "simulation": {"precision": 0.007, "customers": 10**8},
        }
        simulated = analyse("tandem", request | simulation)
        truth = [station.response_time.mean for station in simulated.stations]
        errors = [worst_error(request | {"matching": way}, truth) for way in ("auto", "mmpp2")]
        cells = (
            name,
            laws,
            load,
            servers,
            cross or "",
            f"{simulated.accuracy.relative_error:.1%}",
            *errors,
        )
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)
