"""Analyses run in this process, with no server."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from queueing.traces.reading import read_trace
from queueing.traces.writing import csv_of
from service.commands.backends import Bar
from workers.analyses.catalogue import ANALYSES
from workers.analyses.scope import Scope
from workers.traces.info import trace_info
from workers.traces.memory import MemoryTraces
from workers.traces.query import read_options
from workers.validation import validated


class Local:
    def __init__(self) -> None:
        self._traces = MemoryTraces()

    def upload(self, path: Path, query: list[tuple[str, str]]) -> dict[str, Any]:
        with path.open("rb") as file:
            reading = read_trace(file, read_options(query))
        info = trace_info(reading.trace, reading.read_as, reading.warnings)
        return self._traces.save(reading.trace, info).model_dump()

    def analyse(self, name: str, request: Any) -> dict[str, Any]:
        analysis = ANALYSES[name]
        work = analysis.prepare(validated(analysis.request, request), Scope(self._traces))
        with Bar() as bar:
            return dict(json.loads(work.run(bar).model_dump_json()))

    def csv(self, trace_id: str) -> Iterator[bytes]:
        trace = self._traces.load(trace_id)
        assert trace is not None
        return csv_of([trace])
