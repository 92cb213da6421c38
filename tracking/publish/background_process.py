"""The process that publishes to MLflow. `publisher.Publisher` starts it.

It reads one JSON message from each line of its input, in this order:

1. `[folder, tracking URI or null]`.
2. The sweep's manifest.
3. Any number of `[pair, number, trial]` for a tuning trial that has ended, and `pair` for a finished pair.
4. "reported" once the report is written, or "stopped" if the sweep ended early.

It answers with one line of JSON, which holds the experiment's id or the error, and notices for the user.
"""

import json
import os
import queue
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from tracking.analysis.finished import FinishedSweep
from tracking.publish.mirror import Mirror
from tracking.publish.stores import database_file
from tracking.publish.stores.base import Store
from tracking.publish.stores.sqlite_store import SqliteStore
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord

BATCH_SECONDS = 1.0  # messages that arrive within this time share a transaction
MAX_BATCH_SIZE = 200
GRACE_SECONDS = 1.5  # the time left for publishing once the sweep's process is gone


class _Inbox:
    """The messages from the sweep. A thread reads them as they arrive, so the sweep never waits."""

    def __init__(self) -> None:
        self.lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._read_input, daemon=True).start()

    def _read_input(self) -> None:
        for line in sys.stdin.buffer:
            if line.endswith(b"\n"):  # or else the sweep was killed while it wrote this line
                self.lines.put(line)
        self.lines.put(b'"stopped"')
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    def get(self, timeout: float | None = None) -> Any:
        """Return the next message, or raise `queue.Empty` after `timeout` seconds."""
        return json.loads(self.lines.get(timeout=timeout))

    def get_batch(self) -> list[Any]:
        """Wait for the next message, and return it with those that follow soon after."""
        messages = [self.get()]
        deadline = time.monotonic() + BATCH_SECONDS
        with suppress(queue.Empty):
            while len(messages) < MAX_BATCH_SIZE and not isinstance(messages[-1], str):
                messages.append(self.get(max(0, deadline - time.monotonic())))
        return messages


def open_store(folder: Folder, uri: str | None, notices: list[str]) -> Store:
    """Return the store at `uri`, or else the database of `folder`. Add messages for the user to `notices`."""
    if uri is None:
        schema = database_file.prepare(folder.mlflow_database, notices.append)
        if schema in database_file.TESTED_SCHEMAS:
            return SqliteStore(folder)
    from tracking.publish.stores import client_store  # importing MLflow takes seconds

    return client_store.ClientStore(folder, uri) if uri else client_store.FolderClientStore(folder)


def _publish(notices: list[str]) -> str:
    """Publish every message, and return the experiment's id."""
    inbox = _Inbox()
    path, uri = inbox.get()
    folder = Folder(path)
    store = open_store(folder, uri, notices)
    with store.transaction():
        mirror = Mirror(folder, Manifest.model_validate(inbox.get()), store)
    while True:
        messages = inbox.get_batch()
        with store.transaction():
            for message in messages:
                match message:
                    case [pair, number, trial]:
                        mirror.add_trial(
                            PairRecord.model_validate(pair), number, TrialRecord.model_validate(trial)
                        )
                    case dict():
                        mirror.add(PairRecord.model_validate(message))
                    case "reported":
                        mirror.finish(FinishedSweep(path))
                        notices += mirror.notices()
                        return store.experiment_id
                    case _:
                        mirror.abandon()
                        return store.experiment_id
            mirror.page.update()


def _main() -> None:
    answer_stream = sys.stdout
    sys.stdout = sys.stderr  # MLflow prints links of its own
    notices: list[str] = []
    try:
        answer = {"experiment_id": _publish(notices)}
    except Exception as error:
        answer = {"error": f"{type(error).__name__}: {error}"}
    print(json.dumps(answer | {"notices": notices}), file=answer_stream, flush=True)
    os._exit(0)  # everything is committed, and an orderly shutdown of MLflow takes a second


if __name__ == "__main__":
    _main()
