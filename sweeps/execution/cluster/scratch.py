"""The temporary folder of a Ray node that we start, and the processes that work in it."""

import os
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil


class Scratch:
    def __init__(self) -> None:
        too_long = len(tempfile.gettempdir()) >= 25 and os.name == "posix"  # for the paths of Ray's sockets
        self.path = Path(tempfile.mkdtemp(prefix="ray", dir="/tmp" if too_long else None))
        self._processes: set[psutil.Process] = set()

    def note_processes(self) -> None:
        """Call it before Ray stops: its agents may outlive it, and are then no longer our descendants."""
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if str(self.path) in " ".join(child.cmdline()):
                    self._processes |= {child, *child.children(recursive=True)}

    def keep_logs(self, logs: Path) -> str:
        """Copies Ray's logs, and gives a sentence on where they are."""
        kept = logs / f"{socket.gethostname()}-{self.path.name}"
        try:
            for source in self.path.glob("session_[0-9]*/logs"):
                shutil.copytree(source, kept, dirs_exist_ok=True)
        except OSError as error:
            return f"Ray's logs could not be kept: {error}."
        return f"Ray's logs are in {kept}." if kept.exists() else "Ray wrote no logs."

    def close(self) -> None:
        self.note_processes()
        for process in self._processes:
            with suppress(psutil.Error):
                process.kill()
        shutil.rmtree(self.path, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
