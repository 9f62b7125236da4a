"""A child process that is restarted when it dies, and that never outlives its parent."""

import contextlib
import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass, field

logger = logging.getLogger(__name__)

_PR_SET_PDEATHSIG = 1
_HEALTHY_AFTER = 10.0
_LONGEST_PAUSE = 5.0


def _die_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@dataclass
class Part:
    """`crashes` counts deaths in a row that came soon after a start."""

    name: str
    command: list[str]
    environment: dict[str, str]
    descriptors: tuple[int, ...] = ()
    crashes: int = 0
    _process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    _changed: float = field(default=0.0, init=False)

    def tend(self) -> None:
        """Start the process if it is not running. Repeated crashes lengthen the pause first."""
        now = time.monotonic()
        if self._process is not None and self._process.poll() is not None:
            logger.warning(
                "The %s died (status %s): restarting", self.name, self._process.returncode
            )
            self.crashes = self.crashes + 1 if now - self._changed < _HEALTHY_AFTER else 1
            self._kill_group()
            self._changed = now
        pause = min(0.5 * (self.crashes - 1), _LONGEST_PAUSE)
        if self._process is None and now >= self._changed + pause:
            # A session of its own keeps Ctrl-C from it, so that the parts stop in order.
            self._process = subprocess.Popen(
                self.command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                pass_fds=self.descriptors,
                start_new_session=True,
                preexec_fn=_die_with_parent,
            )
            self._changed = now

    def ask_to_stop(self) -> None:
        if self._process is not None:
            self._process.terminate()

    def await_stop(self, seconds: float) -> None:
        """Wait this long for the process to end, then kill whatever is left of it."""
        if self._process is not None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(seconds)
            self._kill_group()

    def _kill_group(self) -> None:
        assert self._process is not None
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        self._process = None
