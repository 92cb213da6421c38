"""The sweep's side of publishing to MLflow. The work is done by another process, so computing never waits."""

import json
import queue
import subprocess
import tempfile
import threading
from contextlib import suppress
from typing import Any, NamedTuple, Self
from urllib.parse import unquote

from filelock import FileLock

from tracking.publish import destinations
from tracking.publish.contents.views import route
from tracking.publish.destinations import without_credentials
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord


class Published(NamedTuple):
    """How publishing ended."""

    experiment_id: str = ""
    error: str = ""  # why something is missing from MLflow, if it is
    message: str = ""  # for the user: notices, and the link to a server or what went wrong


class Publisher:
    """A context manager that publishes one sweep. Call `begin` first, and `finish` last.

    Args:
        folder: The results folder.
        uri: The address of an MLflow server or database, or None for the folder's own database.
        wait: Whether to wait if another publisher is writing to the folder's database. If False, that
            raises `filelock.Timeout`.
    """

    def __init__(self, folder: Folder, uri: str | None = None, wait: bool = True) -> None:
        self._database = folder.mlflow_database
        if uri and destinations.sqlite_file(uri) == self._database.resolve():
            uri = None
        self._uri = uri
        self._lock = FileLock(folder.path / ".mlflow.lock", fallback_to_soft=False)
        if not uri:
            self._lock.acquire(blocking=wait)
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (closed on exit)
        self._process = subprocess.Popen(
            destinations.python_command("tracking.publish.background_process"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._stderr,
            env=destinations.child_environment(uri),
            # MLflow needs a working folder, and a Ray job may lose its own. But a URI may be relative to it.
            cwd=None if uri else folder.path,
            start_new_session=True,  # or Ctrl-C would stop it in the middle of a run
        )
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # A server's password travels in the environment, so that no error message of MLflow's shows it.
        address = without_credentials(uri) if uri and destinations.is_http(uri) else uri
        self._outbox.put([str(folder.path), address])
        threading.Thread(target=self._send_messages, daemon=True).start()

    def _send_messages(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:  # the process has failed, and `finish` says why
            for message in iter(self._outbox.get, None):
                line = json.dumps(message, default=lambda record: record.model_dump(mode="json"))
                pipe.write(f"{line}\n".encode())
                pipe.flush()

    def begin(self, manifest: Manifest) -> None:
        """Open the experiment for the sweep that `manifest` plans."""
        self._outbox.put(manifest)

    def add_trial(self, pair: PairRecord, number: int, trial: TrialRecord) -> None:
        """Publish the tuning `trial` with this `number`. `pair` need not have its trials or result yet."""
        self._outbox.put([pair, number, trial])

    def add(self, pair: PairRecord) -> None:
        """Publish a finished `pair`: its result, and all its tuning trials."""
        self._outbox.put(pair)

    def finish(self, reported: bool = True) -> Published:
        """Wait until everything is published.

        Args:
            reported: Whether the sweep has finished and written its report. If so, whatever is still missing
                is published, with the figures and the summary. If not, unfinished runs are marked as killed.

        Returns:
            The experiment's id or the error, and a message for the user.
        """
        assert self._process.stdout
        self._outbox.put("reported" if reported else "stopped")
        line = self._process.stdout.readline()
        answer: dict[str, Any] = json.loads(line) if line else {"error": self._cause_of_death()}
        uri = self._uri or ""
        lines = answer.get("notices", [])
        error = _short_error(answer.get("error", ""), uri)
        if error:
            where = without_credentials(uri) + destinations.source_note(uri) if uri else self._database
            lines.append(f"Not all results are published to {where}: {error}")
            lines.append("They are safe in the results folder. The same command publishes what is missing.")
        elif destinations.is_http(uri):
            lines.append(f"MLflow: {without_credentials(uri).rstrip('/')}/{route(answer['experiment_id'])}")
        return Published(answer.get("experiment_id", ""), error, "\n".join(lines))

    def _cause_of_death(self) -> str:
        """Why the process ended without an answer, as it does if an import fails."""
        status = self._process.wait()
        if status < 0:
            return f"the publishing process was killed by signal {-status}"
        self._stderr.seek(0)
        lines = self._stderr.read().decode(errors="replace").strip().splitlines()
        places = [line.strip() for line in lines if line.startswith('  File "')]
        cause = " ".join([*lines[-1:], *(f"({place})" for place in places[-1:])])
        return f"the publishing process ended with status {status}. {cause}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        assert self._process.stdout
        self._outbox.put(None)  # closes the process's input, which makes it exit
        try:
            with self._process.stdout, self._stderr:
                self._process.wait()
        finally:
            self._lock.release()


def _short_error(error: str, uri: str) -> str:
    """The error on one line of limited length, without the password in `uri`."""
    error = " ".join(error.split())
    _, password = destinations.credentials(uri)
    for secret in {password, unquote(password)} - {""}:
        error = error.replace(secret, "***")
    return error if len(error) < 400 else f"{error[:200]} … {error[-150:]}"
