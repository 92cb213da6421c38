"""The temporary folder of a Ray node that exobench starts, and the processes that work in it."""

import os
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

MAX_PARENT_LENGTH = 20  # Ray's sockets lie deep within the folder, and their paths may have about 100 bytes


class NodeTempDir:
    """A new temporary folder for one Ray node. Closing it ends the node's processes, and removes it.

    Attributes:
        path: The folder.
    """

    def __init__(self) -> None:
        too_long = len(tempfile.gettempdir()) > MAX_PARENT_LENGTH and os.name == "posix"
        self.path = Path(tempfile.mkdtemp(prefix="ray", dir="/tmp" if too_long else None))
        self._processes: set[psutil.Process] = set()

    def track_processes(self) -> None:
        """Remember the child processes that use this folder, and their descendants, for `close`.

        Call it before Ray stops: its agents may outlive it, and are then no longer our descendants.
        """
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if str(self.path) in " ".join(child.cmdline()):
                    self._processes |= {child, *child.children(recursive=True)}

    def keep_logs(self, logs: Path) -> str:
        """Copy Ray's logs to a new folder within `logs`, and return a sentence that says where they are."""
        kept = logs / f"{socket.gethostname()}-{self.path.name}"
        try:
            for source in self.path.glob("**/session_[0-9]*/logs"):
                shutil.copytree(source, kept, dirs_exist_ok=True)
        except OSError as error:
            return f"Ray's logs could not be kept: {error}."
        return f"Ray's logs are in {kept}." if kept.exists() else "Ray wrote no logs."

    def close(self) -> None:
        """Kill the node's processes, and remove the folder."""
        self.track_processes()
        for process in self._processes:
            with suppress(psutil.Error):
                process.kill()
        shutil.rmtree(self.path, ignore_errors=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
