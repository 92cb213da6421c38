"""Writing single runs to a store, so that a step which was interrupted can safely be repeated."""

import hashlib
import tempfile
import time
from functools import cache
from pathlib import Path
from typing import Any

from tracking.publish.contents.names import as_text, values_as_text
from tracking.publish.contents.runs import RunContents
from tracking.publish.stores.base import Store, StoredRun
from tracking.publish.tags import ARTIFACTS_HASH, CHECKSUMS, RUN_NAME, TRACKED
from tracking.publish.user_edits import checksums_tag, find_edits
from tracking.store.files import digest

MAX_NAME_LENGTH = 250


class RunWriter:
    """Writes runs to `store`, and keeps each `StoredRun` in step with what it wrote."""

    def __init__(self, store: Store) -> None:
        self.store = store
        self._file_hash = cache(lambda path: hashlib.sha256(path.read_bytes()).hexdigest())

    def write(self, run: StoredRun | None, contents: RunContents, tracked: dict[str, Any]) -> StoredRun:
        """Create a run, or complete one. It stays RUNNING until all of it is written.

        Args:
            run: The run to complete, whose user's edits are kept, or None to create one.
            contents: What the run shows.
            tracked: Further tags, which tie the run to the sweep.

        Returns:
            The run as it is now stored.
        """
        tags = values_as_text(contents.tags | tracked) | {RUN_NAME: as_text(contents.name, MAX_NAME_LENGTH)}
        tags[CHECKSUMS] = checksums_tag(tags)
        # MLflow shows the end minus the start as the duration, which we want to be the computing time.
        duration = round(1000 * contents.seconds)
        if run is None:
            start = int(1000 * time.time()) - duration
            run = StoredRun(self.store.create_run(start, tags), start, "RUNNING", {})
        else:
            self.store.set_tags(run, tags | find_edits(self.store.all_tags(run)).applied_to(tags))
        run.tags |= {key: tags[key] for key in TRACKED if key in tags}
        self.store.log(run, values_as_text(contents.parameters), contents.points)
        for name, text in contents.text_artifacts.items():
            with tempfile.TemporaryDirectory() as scratch:
                Path(scratch, name).write_text(text, encoding="utf-8")
                self.store.attach(run, name, Path(scratch, name))
        if contents.status != "RUNNING":
            self.set_status(run, contents.status, run.start + duration)
        return run

    def update_tags(self, run: StoredRun, tags: dict[str, Any]) -> None:
        """Set those of `tags` that `run` does not have already."""
        changed = {key: value for key, value in values_as_text(tags).items() if run.tags.get(key) != value}
        if changed:
            self.store.set_tags(run, changed)
            run.tags |= changed

    def update_artifacts(self, run: StoredRun, artifacts: dict[str, Path]) -> None:
        """Attach `artifacts` (files, by their names in MLflow) to `run`, unless it has these already."""
        artifacts_hash = digest({name: self._file_hash(path) for name, path in artifacts.items()})
        if artifacts and run.tags.get(ARTIFACTS_HASH) != artifacts_hash:
            for name, path in artifacts.items():
                self.store.attach(run, name, path)
            self.update_tags(run, {ARTIFACTS_HASH: artifacts_hash})

    def set_status(self, run: StoredRun, status: str, end: int | None = None) -> None:
        """Set the `status` of `run`, and its `end` time in milliseconds if it has ended."""
        self.store.set_status(run, status, end)
        run.status = status

    def stop(self, run: StoredRun) -> None:
        """Mark `run` as KILLED if it is still RUNNING."""
        if run.status == "RUNNING":
            self.set_status(run, "KILLED", run.start)
