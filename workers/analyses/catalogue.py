"""Every analysis, by name."""

from typing import Any

from queueing.progress import unobserved
from workers.analyses.base import Analysis
from workers.analyses.cyclic import CYCLIC
from workers.analyses.departures import DEPARTURES
from workers.analyses.describe import DESCRIBE
from workers.analyses.evaluate import EVALUATE
from workers.analyses.qbd import QBD
from workers.analyses.semi_experiments import SEMI_EXPERIMENTS
from workers.analyses.tandem import TANDEM

ANALYSES: dict[str, Analysis[Any]] = {
    analysis.name: analysis
    for analysis in (EVALUATE, DESCRIBE, DEPARTURES, TANDEM, CYCLIC, SEMI_EXPERIMENTS, QBD)
}

_BURSTS = {"type": "mmpp", "rates": [2, 0.5], "generator": [[-0.1, 0.1], [0.05, -0.05]]}
_FIXED = {"type": "deterministic", "mean": 1}
_CLASSES = {"type": "correlated", "mean": 9, "scv": 1, "lag1": 0.1}
_BRIEF = {"comparisons": False, "times": [1]}
_ROUGH = {"precision": 0.5}
_WARM_UP: list[dict[str, Any]] = [
    {"service": {"type": "exponential", "mean": 1}, "servers": 3},
    {"service": {"type": "erlang", "k": 2, "mean": 2}, "servers": 2, "capacity": 300},
    {
        "arrivals": {"type": "block_renewal", "marginal": _FIXED, "length": 2, "alpha": 0.5},
        "service": {"type": "exponential", "mean": 0.5},
    },
    {"service": {"type": "earma", "mean": 0.1, "beta": 0.5, "rho": 0.5}, "simulation": _ROUGH},
    {"service": {"type": "proportional", "factor": 0.1}, "simulation": _ROUGH},
    {"arrivals": _CLASSES, "service": _FIXED, "method": "simulation", "simulation": _ROUGH},
]


def warm_up() -> None:
    """Compile or load the kernels, so that no request waits for that."""
    for queue in _WARM_UP:
        request = EVALUATE.request.model_validate({"arrivals": _BURSTS, "report": _BRIEF, **queue})
        EVALUATE.prepare(request).run(unobserved)
