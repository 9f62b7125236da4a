"""Delays after a death, in an outage and under 200 clients: python -m benchmarks.faults"""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from benchmarks.service import latencies, small
from tests.support.models import slow_request
from tests.support.running import Served


def recovery(served: Served) -> None:
    for index, victims in enumerate((["worker"], ["api"], ["redis"], ["worker", "api", "redis"])):
        job_id = served.client.start(slow_request(25_000 + index))
        served.client.under_way(job_id)
        for process in [served.part(one) for one in victims]:
            process.kill()
        start = time.perf_counter()
        assert served.client.ended(job_id)["status"] == "succeeded"
        print(f"Killed {', '.join(victims)}: the job ends in {time.perf_counter() - start:.1f} s")
        served.client.await_ready()


def outage(served: Served) -> None:
    redis = served.part("redis")
    redis.suspend()
    try:
        for request in (small(), slow_request(50_000)):
            answer = served.client.post("/v1/evaluate", json=request)
            print(f"Redis frozen: {answer.status_code} in {answer.elapsed.total_seconds():.1f} s")
    finally:
        redis.resume()


async def crowd(served: Served) -> None:
    client = served.client
    for capacity in (99_001, 99_002):
        client.start(slow_request(capacity))
    clients = asyncio.gather(
        *(latencies(client.base_url.port, 4.0, True, (200, 202)) for _ in range(200))
    )
    health = []
    while not clients.done():
        health.append((await asyncio.to_thread(client.get, "/healthz")).elapsed.total_seconds())
        await asyncio.sleep(0.05)
    print(
        f"200 clients posted {sum(map(len, await clients)):,} new models. /healthz: median "
        f"{statistics.median(health) * 1e3:.0f} ms, worst {max(health) * 1e3:.0f} ms"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Served(Path(folder)) as served:
        recovery(served)
        outage(served)
        asyncio.run(crowd(served))
