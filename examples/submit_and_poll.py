"""Post a request and poll it to its end, with the standard library alone.

python examples/submit_and_poll.py http://127.0.0.1:8000 examples/bursts.json
"""

import json
import sys
import urllib.error
import urllib.request
from pathlib import Path


def call(url: str, body: bytes | None = None) -> dict:
    headers = {"Content-Type": "application/json", "Prefer": "wait=30"}
    try:
        with urllib.request.urlopen(urllib.request.Request(url, body, headers)) as answer:
            return json.load(answer)
    except urllib.error.HTTPError as refusal:
        sys.exit(json.load(refusal)["detail"])


def analyse(base: str, analysis: str, request: dict) -> dict:
    job = call(f"{base}/v1/{analysis}", json.dumps(request).encode())
    while job["status"] in ("queued", "running"):
        print(f"{job['status']}: {job['progress']:.0%}", file=sys.stderr)
        job = call(f"{base}/v1/jobs/{job['id']}")
    if job["status"] != "succeeded":
        sys.exit(job["error"]["detail"] if job["error"] else "The job was cancelled.")
    return job["result"]


def main(base: str, path: str) -> None:
    result = analyse(base, "evaluate", json.loads(Path(path).read_text()))
    print(json.dumps(result["waiting_time"], indent=2))


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) == 3 else sys.exit(__doc__)
