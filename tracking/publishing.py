"""The process that publishes to MLflow. It reads JSON lines, and prints the experiment's id or the error.

The first line names the folder and the server, and the second is the manifest. Each later one is a
finished pair, and `null` ends the sweep.
"""

import gc
import json
import os
import queue
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

from tracking.folder import Folder
from tracking.records import Manifest, PairRecord
from tracking.stores import FolderStore, ServerStore


def _messages(writing: threading.Lock) -> Iterator[Any]:
    """Input is drained at once, so the sweep never waits. When it closes, the sweep is gone: we leave."""
    lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def drain() -> None:
        for line in open(sys.stdin.fileno(), "rb", closefd=False):  # noqa: SIM115
            lines.put(line)
        writing.acquire(timeout=1.5)  # time enough to leave no run half written
        os._exit(1)

    threading.Thread(target=drain, daemon=True).start()
    return map(json.loads, iter(lines.get, None))


def publish() -> str:
    gc.disable()
    gc.set_threshold(50_000)
    writing = threading.Lock()
    messages = _messages(writing)
    path, uri = next(messages)

    from tracking.mirror import Mirror  # importing MLflow takes seconds

    folder = Folder(path)
    store = ServerStore(uri) if uri else FolderStore(folder)
    gc.freeze()  # or every collection walks through all of MLflow
    gc.enable()
    mirror = Mirror(folder, Manifest.model_validate(next(messages)), store)
    while (pair := next(messages)) is not None:
        with writing:
            mirror.publish_pair(PairRecord.model_validate(pair))
        time.sleep(0.001)  # lets a waiting `drain` take the lock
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
