"""Opening a results folder's Optuna journal for a sweep, which is its only regular writer."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from optuna.storages.journal import BaseJournalBackend, JournalFileBackend, JournalFileOpenLock

from tracking.store import files


class _NoLock(JournalFileOpenLock):
    """The folder is locked already. Optuna's lock would outlive a killed sweep, and block the next."""

    def acquire(self) -> bool:
        """Succeed at once."""
        return True

    def release(self) -> None:
        """Do nothing."""


class BufferedJournalFile(BaseJournalBackend):
    """The journal at `path`, read once and written in batches. Optuna would sync each line."""

    def __init__(self, path: Path) -> None:
        content = path.read_bytes() if path.exists() else b""
        if content and not content.endswith(b"\n"):  # a killed sweep left half a line
            files.write(path, content[: content.rfind(b"\n") + 1])
        self._file = JournalFileBackend(str(path), _NoLock(str(path)))
        self._unread = list(self._file.read_logs(0))
        self._unwritten: list[dict[str, Any]] = []

    def read_logs(self, log_number_from: int) -> Iterable[dict[str, Any]]:
        """Return the entries that Optuna has not read yet, which are those from `log_number_from` on."""
        logs = self._unread
        self._unread = []
        return logs

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        """Add the entries `logs`. They reach the file at the next `flush`."""
        self._unread += logs
        self._unwritten += logs

    def flush(self) -> None:
        """Write the new entries to the file."""
        logs = self._unwritten
        self._unwritten = []
        if logs:
            self._file.append_logs(logs)
