import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

from tests.support.models import BURSTS, exponential
from tests.support.running import Served


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """One `caudal serve`, with its real Redis and worker, for the tests that do it no harm."""
    with Served(tmp_path_factory.mktemp("service")) as served:
        yield served


@pytest.fixture(scope="session")
def client(service):
    return service.client


@pytest.fixture(scope="session")
def trace(client):
    """The id of a stored log of bursty arrivals, with service times."""
    request = {"arrivals": BURSTS, "service": exponential(0.5), "customers": 5_000}
    return client.ended(client.post("/v1/sample", json=request).json()["id"])["result"]["trace"]
