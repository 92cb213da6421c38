"""Publishing to MLflow, in a process of its own: it overlaps with computing, and cannot hold it up."""

import json
import queue
import subprocess
import sys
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
    experiment: str = ""
    error: str = ""
    message: str = ""  # for the user: the link to a server, or what went wrong and what to do


class Publisher:
    """Publishes to `uri`, or else to the folder's own database. Call `begin` first, and `finish` last.

    That database has one publisher at a time. Unless it may wait, another one raises `filelock.Timeout`.
    """

    def __init__(self, folder: Folder, uri: str | None = None, wait: bool = True) -> None:
        self._database = folder.path / "mlflow.db"
        if uri and destinations.sqlite_file(uri) == self._database.resolve():
            uri = None
        self._uri, self._lock = uri, FileLock(folder.path / ".mlflow.lock", fallback_to_soft=False)
        if not uri:
            self._lock.acquire(blocking=wait)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tracking.publish.background_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=destinations.child_environment(uri),
            # MLflow needs a working folder, and a Ray job may lose its own. A URI may be relative to it.
            cwd=None if uri else folder.path,
            start_new_session=True,  # Ctrl-C would stop it in the middle of a run
        )
        self._outbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._outbox.put(
            [str(folder.path), without_credentials(uri) if uri and destinations.is_http(uri) else uri]
        )
        threading.Thread(target=self._send, daemon=True).start()

    def _send(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:  # it has failed, and `finish` says why
            for message in iter(self._outbox.get, None):
                line = json.dumps(message, default=lambda record: record.model_dump(mode="json"))
                pipe.write(f"{line}\n".encode())
                pipe.flush()

    def begin(self, manifest: Manifest) -> None:
        self._outbox.put(manifest)

    def add_trial(self, pair: PairRecord, number: int, trial: TrialRecord) -> None:
        """A tuning trial that has ended. The pair is still running: its trials and result are not read."""
        self._outbox.put([pair, number, trial])

    def add(self, pair: PairRecord) -> None:
        self._outbox.put(pair)

    def finish(self, reported: bool = True) -> Published:
        """Publish all that is missing, with the report if the sweep got so far, and wait."""
        assert self._process.stdout
        self._outbox.put("reported" if reported else "stopped")
        answer = self._process.stdout.readline()
        published = Published(**json.loads(answer)) if answer else Published(error="the publisher was killed")
        uri = self._uri or ""
        if not published.error:
            link = f"{without_credentials(uri).rstrip('/')}/{route(published.experiment)}"
            return published._replace(message=f"MLflow: {link}" if destinations.is_http(uri) else "")
        error, password = " ".join(published.error.split()), destinations.credentials(uri)[1]
        for secret in {password, unquote(password)} - {""}:
            error = error.replace(secret, "***")
        error = error if len(error) < 400 else f"{error[:200]} … {error[-150:]}"
        where = without_credentials(uri) + destinations.origin(uri) if uri else self._database
        fix = "The same command publishes what is missing."
        return Published(error=error, message=f"Not all is published to {where}: {error}\n{fix}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        assert self._process.stdout
        self._outbox.put(None)  # closes its input, on which it leaves
        try:
            with self._process.stdout:
                self._process.wait()
        finally:
            self._lock.release()
