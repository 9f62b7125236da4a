"""`caudal solve`: an analysis of a file, with no server."""

import sys
from pathlib import Path

from api_schemas.evaluate import QueueMetrics
from api_schemas.limits import LIMITS
from queueing.errors import ModelError
from queueing.progress import unobserved
from service.startup import StartupError
from service.tables import problem_report, queue_report
from workers.analyses.evaluate import EVALUATE
from workers.problems import Refusal, encoded, problem_of
from workers.reading import read_json
from workers.validation import validated


def solve(path: str, *, as_json: bool) -> int:
    """Print the result for the request in a file, or "-" for standard input."""
    try:
        request = validated(EVALUATE.request, read_json(_read(path)))
        result = EVALUATE.prepare(request).run(unobserved)
    except (Refusal, ModelError) as error:
        problem = problem_of(error)
        if as_json:
            print(encoded(problem).decode())
        raise StartupError(problem_report(problem)) from None
    assert isinstance(result, QueueMetrics)
    print(result.model_dump_json(indent=2) if as_json else queue_report(result))
    return 0


def _read(path: str) -> bytes:
    try:
        with sys.stdin.buffer if path == "-" else Path(path).open("rb") as file:
            return file.read(LIMITS.body_bytes + 1)
    except OSError as error:
        raise StartupError(f"Cannot read {path}: {error.strerror}.") from None
