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
    "describe": {"Bursts": {"process": BURSTS, "lags": 5, "windows": [1, 10, 100]}},
}
