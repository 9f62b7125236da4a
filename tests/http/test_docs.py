"""What the docs and examples show still works."""

import json
import re
import subprocess
import sys

import pytest

from tests.support.running import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
REQUESTS = [
    pytest.param(route, body, id=f"{page.name}: {route}")
    for page in PAGES
    for route, body in re.findall(r"```json (/v1/\S+)\n(.*?)```", page.read_text(), re.DOTALL)
]


@pytest.mark.parametrize(("route", "body"), REQUESTS)
def test_a_request_in_the_docs(client, trace, route, body):
    answer = client.post(route, content=re.sub(r"\$trace|<id>", trace, body))
    assert answer.is_success, answer.text
    assert client.ended(answer.json()["id"])["status"] == "succeeded"


def test_the_first_answer_in_the_readme(client):
    readme = PAGES[0].read_text()
    result = client.post("/v1/evaluate", content=re.search(r"-d '(.*?)'", readme, re.DOTALL)[1])
    result = result.json()["result"]
    assert f"{result['waiting_time']['percentiles']['p99']:.1f} s" in readme
    assert f"{result['if_poisson']['p99']:.1f} s" in readme


def test_the_limits_in_the_docs_are_those_of_the_service(client):
    table = "".join(
        (ROOT / "docs" / page).read_text().split("## Limits")[1] for page in ("api.md",)
    )
    stated = re.findall(r"^\| `(\w+)` \| ([\d,e]+) \|", table, re.MULTILINE)
    numbers = {name: float(value.replace(",", "")) for name, value in stated}
    assert numbers == client.get("/v1/limits").json()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("model", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.name)
def test_the_example_client(service, model):
    script = ROOT / "examples/submit_and_poll.py"
    printed = subprocess.check_output([sys.executable, script, service.url, model], env={})
    assert json.loads(printed)["mean"] > 0
