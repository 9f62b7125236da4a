"""The `caudal` command.

Each command imports what it needs when it runs. That keeps the others quick, and lets the number
of BLAS threads be set before numpy loads.
"""

import argparse
import os
import socket
import sys
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

from service.startup import StartupError, listen, read_settings, start_logging, url_of

_BLAS_THREADS = (
    "OPENBLAS_NUM_THREADS",
    "OMP_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main(argv: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    # Jobs run side by side, and BLAS threads that compete for cores are many times slower.
    for variable in _BLAS_THREADS:
        os.environ.setdefault(variable, "1")
    arguments = _parser().parse_args(argv)
    start_logging()
    try:
        return int(arguments.run(arguments) or 0)
    except StartupError as error:
        for line in str(error).splitlines():
            print(f"caudal: {line}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141


def _serve(arguments: argparse.Namespace) -> None:
    from service.launcher.serve import serve

    serve(arguments.host, arguments.port, arguments.data_dir.expanduser(), arguments.workers)


def _api(arguments: argparse.Namespace) -> None:
    settings = read_settings(needs_redis=True)
    if arguments.fd is None:
        listener = listen(arguments.host, arguments.port)
        print(f"The Caudal API is listening on {url_of(listener)}", flush=True)
    else:
        listener = socket.socket(fileno=arguments.fd)

    from service.api.app import run_api

    run_api(settings, listener)


def _worker(arguments: argparse.Namespace) -> int:
    settings = read_settings(needs_redis=True)

    from workers.worker import is_announced, run_worker

    return (
        int(not is_announced(settings))
        if arguments.check
        else run_worker(settings, arguments.workers)
    )


def _solve(arguments: argparse.Namespace) -> int:
    from service.local import solve

    return solve(arguments.model, as_json=arguments.json)


def _between(low: int, high: int) -> Callable[[str], int]:
    def number(text: str) -> int:
        if not (text.isdecimal() and low <= int(text) <= high):
            raise argparse.ArgumentTypeError(f"give a whole number from {low} to {high}")
        return int(text)

    return number


def _default(name: str, fallback: object) -> str:
    return os.environ.get(f"CAUDAL_{name}") or str(fallback)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="caudal", description="How long requests will wait, when they arrive in bursts."
    )
    parser.add_argument("--version", action="version", version=f"caudal {version('caudal')}")
    commands = parser.add_subparsers(required=True, metavar="command")

    def command(name: str, run: Callable[..., int | None], summary: str) -> argparse.ArgumentParser:
        added = commands.add_parser(name, help=summary, description=summary)
        added.set_defaults(run=run)
        return added

    serve = command("serve", _serve, "run the API, a worker and an embedded Redis")
    solve = command("solve", _solve, "evaluate the queue in a file, with no server")
    api = command("api", _api, "run the API alone, against CAUDAL_REDIS_URL")
    worker = command("worker", _worker, "run a worker alone, against CAUDAL_REDIS_URL")
    for listening in (serve, api):
        listening.add_argument(
            "--host", default=_default("HOST", "127.0.0.1"), help="default: %(default)s"
        )
        listening.add_argument(
            "--port",
            type=_between(0, 65_535),
            default=_default("PORT", 8000),
            help="0 picks a free one (default: %(default)s)",
        )
    for working in (serve, worker):
        working.add_argument(
            "--workers",
            type=_between(1, 256),
            default=_default("WORKERS", min(os.cpu_count() or 1, 4)),
            help="how many jobs run at once (default: %(default)s)",
        )
    data_home = Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share")
    serve.add_argument(
        "--data-dir",
        type=Path,
        default=_default("DATA_DIR", data_home / "caudal"),
        help="where jobs and results are kept (default: %(default)s)",
    )
    api.add_argument("--fd", type=int, help=argparse.SUPPRESS)
    worker.add_argument(
        "--check", action="store_true", help="only check that a worker on this host is taking jobs"
    )
    solve.add_argument("model", help="a JSON request for /v1/evaluate, or - for standard input")
    solve.add_argument("--json", action="store_true", help="print the whole result as JSON")
    return parser
