"""Capturing what a task prints, in a file that outlives an actor that dies."""

import logging
import os
import shutil
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

OUTPUT_BYTES = 64_000  # kept of a trial's output: its beginning and its end
CUT = b"\n[... the middle of this output is left out ...]\n"


class TaskFolder:
    """A task's temporary folder on its node, which holds its output and copies of the user's code.

    Args:
        name: The folder's name, by which another process on the node can find it.
        max_bytes: How much of the output to keep. The middle of a longer one is left out.
    """

    def __init__(self, name: str, max_bytes: int) -> None:
        self.folder = Path(tempfile.gettempdir(), name)
        self.max_bytes = max_bytes
        self.learner_code = self.folder / "learner"
        self.scenario_code = self.folder / "scenario"
        self._output = self.folder / "output"

    @contextmanager
    def capturing(self) -> Iterator[None]:
        """Create the folder, and send standard output and error to it within this context.

        The file descriptors are redirected, so compiled code and child processes are captured too.
        """
        shutil.rmtree(self.folder, ignore_errors=True)
        self.folder.mkdir(mode=0o700)
        ended = threading.Event()
        saved = {number: os.dup(number) for number in (1, 2)}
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
                self._output.write_bytes(self._head_and_tail())

    def _head_and_tail(self) -> bytes:
        with self._output.open("rb") as file:
            if self._output.stat().st_size <= self.max_bytes:
                return file.read()
            half = (self.max_bytes - len(CUT)) // 2
            beginning = file.read(half)
            file.seek(-half, os.SEEK_END)
            return beginning + CUT + file.read(half)

    def take_output(self) -> str:
        """Return the output, with the paths of the user's files made relative, and remove the folder."""
        try:
            output = self._head_and_tail().decode(errors="replace")
            return output.replace(f"{self.learner_code}{os.sep}", "").replace(
                f"{self.scenario_code}{os.sep}", ""
            )
        except OSError:
            return ""
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)


def recover_output(name: str, max_bytes: int) -> str:
    """Up to `max_bytes` of what a dead actor printed in the task folder `name`. Run it on that node."""
    return TaskFolder(name, max_bytes).take_output()


def show_info_logs() -> None:
    """Print log messages from INFO up. No handler is added, so a learner's `logging.basicConfig` works."""
    logging.getLogger().setLevel(logging.INFO)
    if logging.lastResort:
        logging.lastResort.setLevel(logging.NOTSET)
