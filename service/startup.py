"""What the commands need before they start: settings, a port, and logging."""

import errno
import logging
import socket

from pydantic import ValidationError

from workers.settings import Settings


class StartupError(Exception):
    """Why a command cannot run, in one line with the remedy."""


def read_settings(*, needs_redis: bool) -> Settings:
    try:
        settings = Settings()
    except ValidationError as failure:
        error = failure.errors()[0]
        reason = error["msg"].removeprefix("Value error, ")
        raise StartupError(f"CAUDAL_{str(error['loc'][0]).upper()} is invalid: {reason}.") from None
    if needs_redis and not settings.redis_url:
        raise StartupError(
            "CAUDAL_REDIS_URL is not set. Set it, as in redis://127.0.0.1:6379/0, or use "
            "`caudal serve`, which brings its own Redis."
        )
    return settings


def listen(host: str, port: int) -> socket.socket:
    """Return a listening socket. Port 0 picks a free one."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=2048)
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = (
                f"Port {port} is in use. Stop what is using it, or choose another with --port."
            )
        else:
            reason = str(getattr(error, "strerror", error)).split(" (while")[0]
            message = f"Cannot listen on {host}:{port}: {reason}. Choose another --host or --port."
        raise StartupError(message) from None


def url_of(listener: socket.socket) -> str:
    """Return where a client on this machine finds the socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def start_logging() -> None:
    """Log Caudal's own news, and only the warnings of libraries."""
    logging.basicConfig(level=logging.WARNING, format="%(asctime)s %(levelname)s %(message)s")
    for package in ("service", "workers"):
        logging.getLogger(package).setLevel(logging.INFO)
