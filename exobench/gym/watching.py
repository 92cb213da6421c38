"""Notices when an agent uses an environment whose episodes the run cannot charge.

There are two such uses: a step of an environment that the run did not hand out, and any use of the
run's own environments from another process. Child processes report both by appending a letter to a
temporary file, whose path they inherit in an environment variable.
"""

import os
import secrets
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

OUTSIDE_STEP = b"s"
REFUSED_COPY = b"c"

_PATH_VARIABLE = "EXOBENCH_AGENT_EVENTS"
_WATCHES: list["Watch"] = []  # runs in several threads share the file, and the last to end removes it
_LOCK = threading.Lock()


def report(event: bytes) -> None:
    """Tell the agent's run, if one is under way in this process or a parent, that `event` happened."""
    if path := os.environ.get(_PATH_VARIABLE):
        # The file is never created here, since a child process can outlive the run.
        with suppress(OSError), os.fdopen(os.open(path, os.O_WRONLY | os.O_APPEND), "ab") as file:
            file.write(event)


class Watch:
    """The events that have been reported to the file at `path` since this object was made."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._earlier = len(self._events())

    def saw(self, event: bytes) -> bool:
        """Whether `event` has been reported."""
        return event in self._events()[self._earlier :]

    def _events(self) -> bytes:
        try:
            return self._path.read_bytes()
        except OSError:
            return b""


@contextmanager
def watching() -> Iterator[Watch]:
    """Collect the events that are reported during the `with` block."""
    path = _events_file(os.getpid())
    with _LOCK:
        path.touch(mode=0o600)
        os.environ[_PATH_VARIABLE] = str(path)
        watch = Watch(path)
        _WATCHES.append(watch)
    try:
        yield watch
    finally:
        with _LOCK:
            _WATCHES.remove(watch)
            if not _WATCHES:
                os.environ.pop(_PATH_VARIABLE, None)
                path.unlink(missing_ok=True)


@cache
def _events_file(process: int) -> Path:
    """One path for all of a process's runs, because a fork server keeps the variables it started with."""
    return Path(tempfile.gettempdir()) / f"exobench-agent-{process}-{secrets.token_hex(8)}"
