"""The requests that /docs offers to run."""

from typing import Any

BURSTS = {"type": "mmpp", "rates": [2, 0.5], "generator": [[-0.1, 0.1], [0.05, -0.05]]}
FIRST_MODEL = {"arrivals": BURSTS, "service": {"type": "exponential", "rate": 1.25}}

EXAMPLES: dict[str, dict[str, dict[str, Any]]] = {
    "evaluate": {
        "Bursts at one server": FIRST_MODEL,
        "A pool with slow outliers and a bounded queue": {
            "arrivals": BURSTS,
            "service": {
                "type": "hyperexponential",
                "probabilities": [0.9, 0.1],
                "rates": [0.7, 0.07],
            },
            "servers": 4,
            "capacity": 40,
            "report": {"percentiles": [50, 99, 99.9], "times": [10, 30]},
        },
        "Erlang C": {
            "arrivals": {"type": "poisson", "rate": 143},
            "service": {"type": "exponential", "mean": 1},
            "servers": 150,
        },
        "Correlated gaps, from four statistics": {
            "arrivals": {"type": "correlated", "mean": 1, "scv": 2, "lag1": 0.5, "decay": 0.8},
            "service": {"type": "lognormal", "mean": 0.7, "scv": 2},
            "method": "auto",
        },
    },
    "departures": {
        "Bursts through a fixed delay": {
            "arrivals": BURSTS,
            "service": {"type": "deterministic", "mean": 0.6},
            "lags": 5,
        }
    },
    "tandem": {
        "A gateway, a pool and a database": {
            "arrivals": BURSTS,
            "stations": [
                {"service": {"type": "deterministic", "mean": 0.2}},
                {"service": {"type": "exponential", "mean": 2.4}, "servers": 4},
                {"service": {"type": "lognormal", "mean": 0.5, "scv": 2}},
            ],
        }
    },
    "cyclic": {
        "Five clients and a server with slow spells": {
            "customers": 5,
            "stations": [
                {"service": {"type": "earma", "mean": 1, "beta": 0.1, "rho": 0.9}},
                {"service": {"type": "exponential", "mean": 1}},
            ],
        }
    },
    "semi-experiments": {
        "A server that speeds up under backlog": {
            "arrivals": {"type": "poisson", "rate": 2},
            "service": {"type": "queue_dependent", "rates": [1.5, 1.5, 3.5]},
        }
    },
    "qbd": {
        "M/M/2": {
            "levels": [
                {"local": [[-1]], "up": [[1]]},
                {"down": [[0.7]], "local": [[-1.7]], "up": [[1]]},
                {"down": [[1.4]], "local": [[-2.4]], "up": [[1]]},
            ]
        }
    },
    "size": {
        "Servers for a p99 under bursts": {
            "arrivals": BURSTS,
            "service": {"type": "exponential", "mean": 10},
            "find": "servers",
            "targets": [{"metric": "waiting_time.p99", "max": 5}],
        },
        "Headroom": {
            "arrivals": BURSTS,
            "service": {"type": "exponential", "mean": 10},
            "servers": 30,
            "find": "arrivals.rate_scale",
            "targets": [{"metric": "service_level", "within": 1, "min": 0.95}],
        },
    },
    "sweep": {
        "Wait against servers and traffic": {
            "analysis": "evaluate",
            "request": {"arrivals": BURSTS, "service": {"type": "exponential", "mean": 10}},
            "vary": {"arrivals.rate_scale": [1, 1.5], "servers": [12, 16, 20, 24]},
            "metrics": ["waiting_time.mean", "waiting_time.p99"],
        }
    },
    "fit": {"A stored log": {"trace": "the id from POST /v1/traces", "family": "auto"}},
    "diagnose": {"A stored log": {"trace": "the id from POST /v1/traces", "servers": 1}},
    "sample": {"A bursty load test": {"arrivals": BURSTS, "customers": 10_000}},
    "describe": {"Bursts": {"process": BURSTS, "lags": 5, "windows": [1, 10, 100]}},
}
