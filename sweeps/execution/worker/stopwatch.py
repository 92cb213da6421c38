"""Timing a task, and stopping it at its timeout."""

import faulthandler
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class Stopwatch(event.Listener):
    """Counts a task's `seconds`, and pauses while Numba compiles.

    After `limit` seconds it prints every thread's stack and ends the process. That does not go through the
    interpreter, so it also stops compiled code, and a learner cannot catch it.
    """

    def __init__(self, limit: float | None) -> None:
        self.limit = limit
        self.seconds = 0.0
        self._pauses = 1  # Numba's compilations nest
        self._resumed_at = 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        """Count the time that is spent within this context."""
        self.on_end(None)
        try:
            with event.install_listener("numba:compiler_lock", self):
                yield
        finally:
            self.on_start(None)

    def on_start(self, _: Any) -> None:
        """Pause. Numba calls this when it starts to compile."""
        self._pauses += 1
        if self._pauses == 1:
            self.seconds += time.perf_counter() - self._resumed_at
            faulthandler.cancel_dump_traceback_later()

    def on_end(self, _: Any) -> None:
        """Resume. Numba calls this when it has compiled."""
        self._pauses -= 1
        if self._pauses == 0:
            self._resumed_at = time.perf_counter()
            if self.limit:
                faulthandler.dump_traceback_later(max(self.limit - self.seconds, 0.001), file=2, exit=True)


def timed_out(output: str) -> bool:
    """Whether a dead actor's `output` shows that its stopwatch ended it."""
    return bool(re.search(r"Timeout \([\d:.]+\)!\n", output))
