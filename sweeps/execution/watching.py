"""Watching a trial on its worker: what it prints, and how long it takes."""

import faulthandler
import logging
import os
import re
import shutil
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core import event

OUTPUT_BYTES = 64_000  # kept of a trial's output: its beginning and its end
CUT = b"\n[... the middle of this output is left out ...]\n"


class Scratch:
    """A folder on the worker's node. It outlives a worker that dies, whose output can then be fetched."""

    def __init__(self, name: str, most_bytes: int) -> None:
        self.folder, self.most_bytes = Path(tempfile.gettempdir(), name), most_bytes
        self.code, self._output = self.folder / "code", self.folder / "output"

    @contextmanager
    def capturing(self) -> Iterator[None]:
        """By file descriptor, so that compiled code and child processes are heard too."""
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(mode=0o700)
        ended, saved = threading.Event(), {number: os.dup(number) for number in (1, 2)}
        trimmer = threading.Thread(target=self._trim_until, args=[ended], daemon=True)
        with self._output.open("ab") as file:
            for number in saved:
                os.dup2(file.fileno(), number)
        trimmer.start()
        try:
            with warnings.catch_warnings():  # or each warning would show in a worker's first trial only
                yield
        finally:
            ended.set()
            trimmer.join()
            for stream in (sys.stdout, sys.stderr):
                with suppress(ValueError):  # the learner closed it
                    stream.flush()
            for number, original in saved.items():
                os.dup2(original, number)
                os.close(original)

    def _trim_until(self, ended: threading.Event) -> None:
        while not ended.wait(0.5):
            if self._output.stat().st_size > 100 * OUTPUT_BYTES:
                self._output.write_bytes(self._ends())

    def _ends(self) -> bytes:
        with self._output.open("rb") as file:
            if self._output.stat().st_size <= self.most_bytes:
                return file.read()
            half = (self.most_bytes - len(CUT)) // 2
            beginning = file.read(half)
            file.seek(-half, os.SEEK_END)
            return beginning + CUT + file.read(half)

    def take_output(self) -> str:
        """This removes the folder."""
        try:
            return self._ends().decode(errors="replace").replace(f"{self.code}{os.sep}", "")
        except OSError:
            return ""
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)


def last_words(name: str, most_bytes: int) -> str:
    return Scratch(name, most_bytes).take_output()


def hear_logging() -> None:
    """From INFO up. With no handler added, a learner's own `logging.basicConfig` still takes effect."""
    logging.getLogger().setLevel(logging.INFO)
    if logging.lastResort:
        logging.lastResort.setLevel(logging.NOTSET)


class Stopwatch(event.Listener):
    """It stands still while Numba compiles. At the limit it prints every stack, and ends the process.

    That takes no turn of the interpreter, so it also stops compiled code, and cannot be caught.
    """

    def __init__(self, limit: float | None) -> None:
        self.limit, self.seconds = limit, 0.0
        self._pauses, self._resumed = 1, 0.0

    @contextmanager
    def running(self) -> Iterator[None]:
        self.on_end(None)
        try:
            with event.install_listener("numba:compiler_lock", self):
                yield
        finally:
            self.on_start(None)

    def on_start(self, _: Any) -> None:
        self._pauses += 1
        if self._pauses == 1:
            self.seconds += time.perf_counter() - self._resumed
            faulthandler.cancel_dump_traceback_later()

    def on_end(self, _: Any) -> None:
        self._pauses -= 1
        if self._pauses == 0:
            self._resumed = time.perf_counter()
            if self.limit:
                faulthandler.dump_traceback_later(max(self.limit - self.seconds, 0.001), file=2, exit=True)


def timed_out(output: str) -> bool:
    return bool(re.search(r"Timeout \([\d:.]+\)!\n", output))
