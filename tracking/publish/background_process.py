"""The process that publishes to MLflow. It reads JSON lines, and prints the experiment's id or the error.

The lines are: the folder and the server; the manifest; each finished pair; "computed"; and "reported".
"""

import gc
import json
import os
import queue
import sys
import threading
import time
from typing import Any

import psutil

from tracking.publish.destinations import FolderStore, ServerStore
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord

REST = 40  # seconds for each second of publishing, while the actors need every core


class _Inbox:
    """Input is drained at once, so the sweep never waits. When it closes, the sweep is gone: we leave."""

    def __init__(self) -> None:
        self.messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self.computed, self.writing = threading.Event(), threading.Lock()
        threading.Thread(target=self._drain, daemon=True).start()

    def _drain(self) -> None:
        for line in sys.stdin.buffer:
            if not line.endswith(b"\n"):  # the sweep was killed as it wrote
                break
            message = json.loads(line)
            if message == "computed":
                self.computed.set()
            else:
                self.messages.put(message)
        self.writing.acquire(timeout=1.5)  # time enough to leave no run half written
        os._exit(1)

    def give_way(self, seconds: float) -> None:
        """Rest while no core is free. What piles up is published while the report is drawn."""
        until = time.monotonic() + seconds
        psutil.cpu_percent()
        while not self.computed.wait(0.2) and time.monotonic() < until:
            if (100 - psutil.cpu_percent()) / 100 * (os.cpu_count() or 1) > 0.5:
                return


def publish() -> str:
    gc.disable()
    inbox = _Inbox()
    path, uri = inbox.messages.get()

    from tracking.publish.mirror import Mirror  # importing MLflow takes seconds

    folder = Folder(path)
    store = ServerStore(uri) if uri else FolderStore(folder)
    gc.freeze()  # or every collection walks through all of MLflow
    gc.set_threshold(50_000)
    gc.enable()
    mirror = Mirror(folder, Manifest.model_validate(inbox.messages.get()), store)
    for pair in iter(inbox.messages.get, "reported"):
        if isinstance(pair, list):  # a trial, which is published with its pair
            continue
        started = time.process_time()
        with inbox.writing:
            mirror.publish_pair(PairRecord.model_validate(pair))
        inbox.give_way(REST * (time.process_time() - started))
    mirror.finish(folder.finished_manifest())
    return mirror.experiment


if __name__ == "__main__":
    answer, sys.stdout = sys.stdout, sys.stderr  # MLflow prints links of its own
    try:
        outcome = {"experiment": publish()}
    except Exception as error:
        outcome = {"error": f"{type(error).__name__}: {error}"}
    print(json.dumps(outcome), file=answer, flush=True)
    os._exit(0)  # all is committed, and tearing MLflow down takes a second
