"""The process that publishes to MLflow. It reads JSON lines, and prints the experiment's id or the error.

The lines are: the folder and the server; the manifest; each trial and pair; and "reported" or "stopped".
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
from tracking.publish.stores.base import Store
from tracking.publish.stores.folder_database import FolderDatabase
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord

GATHER = 1.0  # seconds of messages that share a transaction
MOST_AT_ONCE = 200
LAST_WORDS = 1.5  # seconds left to publish, once the sweep is gone


class _Inbox:
    """Input is drained at once, so the sweep never waits."""

    def __init__(self) -> None:
        self.lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=self._drain, daemon=True).start()

    def _drain(self) -> None:
        for line in sys.stdin.buffer:
            if line.endswith(b"\n"):  # else the sweep was killed as it wrote
                self.lines.put(line)
        self.lines.put(b'"stopped"')
        time.sleep(LAST_WORDS)
        os._exit(1)

    def get(self, timeout: float | None = None) -> Any:
        return json.loads(self.lines.get(timeout=timeout))

    def batch(self) -> list[Any]:
        messages, until = [self.get()], time.monotonic() + GATHER
        with suppress(queue.Empty):
            while len(messages) < MOST_AT_ONCE and not isinstance(messages[-1], str):
                messages.append(self.get(max(0, until - time.monotonic())))
        return messages


def _store(folder: Folder, uri: str | None) -> Store:
    if uri is None:
        return FolderDatabase(folder)
    from tracking.publish.stores.shared_server import SharedServer  # importing MLflow takes seconds

    return SharedServer(folder, uri)


def publish() -> str:
    inbox = _Inbox()
    path, uri = inbox.get()
    folder = Folder(path)
    store = _store(folder, uri)
    with store.transaction():
        mirror = Mirror(folder, Manifest.model_validate(inbox.get()), store)
    while True:
        messages = inbox.batch()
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
                        return store.experiment
                    case _:
                        mirror.abandon()
                        return store.experiment
            mirror.front_page.update()


if __name__ == "__main__":
    answer, sys.stdout = sys.stdout, sys.stderr  # MLflow prints links of its own
    try:
        outcome = {"experiment": publish()}
    except Exception as error:
        outcome = {"error": f"{type(error).__name__}: {error}"}
    print(json.dumps(outcome), file=answer, flush=True)
    os._exit(0)  # all is committed, and tearing MLflow down takes a second
