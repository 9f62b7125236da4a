"""Every analysis, by name."""

from typing import Any

from queueing.progress import unobserved
from workers.analyses.base import Analysis
from workers.analyses.evaluate import EVALUATE

ANALYSES: dict[str, Analysis[Any]] = {analysis.name: analysis for analysis in (EVALUATE,)}

_BURSTS = {"type": "mmpp", "rates": [2, 0.5], "generator": [[-0.1, 0.1], [0.05, -0.05]]}
_WARM_UP: list[dict[str, Any]] = [
    {"service": {"type": "exponential", "mean": 1}, "servers": 3, "report": {"times": [1]}},
    {"service": {"type": "erlang", "k": 2, "mean": 2}, "servers": 2, "capacity": 300},
]


def warm_up() -> None:
    """Compile or load the kernels, so that no request waits for that."""
    for queue in _WARM_UP:
        request = EVALUATE.request.model_validate({"arrivals": _BURSTS, **queue})
        EVALUATE.prepare(request).run(unobserved)
