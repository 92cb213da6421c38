"""Writing runs straight into the tables of the results folder's own `mlflow.db`.

MLflow's client spends several transactions on each run, which takes longer than computing a small trial.
SQLite's default rollback journal is kept, because a write-ahead log does not work on a network file system.
"""

import shutil
import sqlite3
import sys
import time
import uuid
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

from tracking.publish.destinations import ARTIFACT_ROOT
from tracking.publish.stores.base import MetricPoint, Store, StoredRun, experiment_marker
from tracking.publish.stores.database_file import LOCK_TIMEOUT
from tracking.publish.tags import FOLDER_ID, KIND, RUN_NAME, TRACKED
from tracking.store.folder import Folder

_INFINITY = sys.float_info.max  # MLflow stores an infinite metric as this number


class SqliteStore(Store):
    """The `mlflow.db` of `folder`, which must have one of the schemas in `database_file.TESTED_SCHEMAS`."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self.folder_id = folder.identity()
        self.connection = sqlite3.connect(folder.mlflow_database, LOCK_TIMEOUT, isolation_level="IMMEDIATE")
        # A cache of 64 MiB. A transaction that outgrows the cache locks the UI out until it commits.
        self.connection.execute("PRAGMA cache_size = -65536")

    def transaction(self) -> AbstractContextManager[object]:
        """Return a context manager that commits all writes inside it together."""
        return self.connection

    def _insert(self, table: str, columns: str, rows: list[tuple[Any, ...]]) -> None:
        placeholders = ", ".join("?" for _ in columns.split(","))
        statement = f"INSERT OR REPLACE INTO {table} ({columns}) VALUES ({placeholders})"
        self.connection.executemany(statement, rows)

    def open_experiment(self, name: str) -> dict[str, str]:
        """Find, restore or create the experiment of the sweep called `name`, and return its tags."""
        if (found := self._find_experiment(name)) is None:
            now = int(1000 * time.time())
            columns = "name, artifact_location, lifecycle_stage, creation_time, last_update_time"
            self._insert("experiments", columns, [(name, f"{ARTIFACT_ROOT}runs", "active", now, now)])
            found = self._find_experiment(name)
        self.experiment_id = str(found)
        # The runs of a deleted experiment stay deleted, and ours are published again.
        restore = """UPDATE experiments SET lifecycle_stage = 'active'
                     WHERE experiment_id = ? AND lifecycle_stage = 'deleted'"""
        self.connection.execute(restore, [found])
        return self.experiment_tags()

    def _find_experiment(self, name: str) -> int | None:
        marker, marker_value = experiment_marker(self.folder_id, name)
        by_marker = "SELECT experiment_id FROM experiment_tags WHERE key = ? AND value = ?"
        by_name = "SELECT experiment_id FROM experiments WHERE name = ?"
        # An experiment that exobench 0.1 published has no marker, and may have been renamed since.
        by_runs = """SELECT experiment_id FROM runs JOIN tags USING (run_uuid) WHERE key = ? AND value = ?
                     AND experiment_id NOT IN (SELECT experiment_id FROM experiment_tags WHERE key = ?)"""
        for query, arguments in [
            (by_marker, [marker, marker_value]),
            (by_name, [name]),
            (by_runs, [FOLDER_ID, self.folder_id, marker]),
        ]:
            if row := self.connection.execute(query, arguments).fetchone():
                return row[0]
        return None

    def experiment_tags(self) -> dict[str, str]:
        """Return the experiment's tags as they are now."""
        query = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
        return dict(self.connection.execute(query, [self.experiment_id]))

    def set_experiment_tag(self, key: str, value: str | None) -> None:
        """Set the experiment's tag `key` to `value`, or delete it if that is None."""
        if value is None:
            delete = "DELETE FROM experiment_tags WHERE key = ? AND experiment_id = ?"
            self.connection.execute(delete, [key, self.experiment_id])
        else:
            self._insert("experiment_tags", "key, value, experiment_id", [(key, value, self.experiment_id)])

    def runs(self, with_trials: bool) -> list[StoredRun]:
        """Return the folder's active runs: results and summaries, and tuning trials if `with_trials`."""
        query = """SELECT run_uuid, start_time, status FROM runs JOIN tags USING (run_uuid)
                   WHERE experiment_id = ? AND lifecycle_stage = 'active' AND key = ? AND value = ?"""
        rows = self.connection.execute(query, [self.experiment_id, FOLDER_ID, self.folder_id])
        runs = {run_id: StoredRun(run_id, start, status, {}) for run_id, start, status in rows}
        for key in TRACKED:
            values = self.connection.execute("SELECT run_uuid, value FROM tags WHERE key = ?", [key])
            for run_id, value in values:
                if run_id in runs:
                    runs[run_id].tags[key] = value
        return [run for run in runs.values() if with_trials or run.tags.get(KIND, "trial") != "trial"]

    def create_run(self, start: int, tags: dict[str, str]) -> str:
        """Create a RUNNING run with a `start` time in milliseconds and `tags`, and return its id."""
        run_id = f"{time.time_ns():016x}{uuid.uuid4().hex[16:]}"  # rising, so that indexes grow at their ends
        row = {
            "run_uuid": run_id,
            "name": tags[RUN_NAME],
            "experiment_id": self.experiment_id,
            "start_time": start,
            "status": "RUNNING",
            "lifecycle_stage": "active",
            "artifact_uri": f"{ARTIFACT_ROOT}runs/{run_id}/artifacts",
            "user_id": "unknown",
            "source_type": "UNKNOWN",
        } | dict.fromkeys(["source_name", "source_version", "entry_point_name"], "")
        self._insert("runs", ", ".join(row), [tuple(row.values())])
        self._insert_pairs("tags", run_id, tags | {FOLDER_ID: self.folder_id})
        return run_id

    def _insert_pairs(self, table: str, run_id: str, values: dict[str, str]) -> None:
        self._insert(table, "key, value, run_uuid", [(key, value, run_id) for key, value in values.items()])

    def log(self, run: StoredRun, parameters: dict[str, str], points: list[MetricPoint]) -> None:
        """Log `parameters` and metric `points`, in order of step, to `run`. Repeating it adds nothing."""
        self._insert_pairs("params", run.id, parameters)
        rows = [
            (key, max(-_INFINITY, min(value, _INFINITY)), step, run.start, False, run.id)
            for key, value, step in points
        ]
        columns = "key, value, step, timestamp, is_nan, run_uuid"
        self._insert("metrics", columns, rows)
        self._insert("latest_metrics", columns, list({row[0]: row for row in rows}.values()))

    def all_tags(self, run: StoredRun) -> dict[str, str]:
        """Return every tag of `run` as it is now, including its name and description."""
        return dict(self.connection.execute("SELECT key, value FROM tags WHERE run_uuid = ?", [run.id]))

    def set_tags(self, run: StoredRun, tags: dict[str, str]) -> None:
        """Set `tags` on `run`, which is renamed if they include a name."""
        self._insert_pairs("tags", run.id, tags)
        if RUN_NAME in tags:
            self.connection.execute("UPDATE runs SET name = ? WHERE run_uuid = ?", [tags[RUN_NAME], run.id])

    def set_status(self, run: StoredRun, status: str, end: int | None) -> None:
        """Set the `status` of `run`, and its `end` time in milliseconds if it has ended."""
        update = "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?"
        self.connection.execute(update, [status, end, run.id])

    def delete(self, run: StoredRun) -> None:
        """Move `run` to MLflow's deleted runs, from where a user can restore it."""
        update = "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = ? WHERE run_uuid = ?"
        self.connection.execute(update, [int(1000 * time.time()), run.id])

    def attach(self, run: StoredRun, name: str, path: Path) -> None:
        """Store the file at `path` as the artifact `name` of `run`."""
        link_artifact(self.folder, run, name, path)


def link_artifact(folder: Folder, run: StoredRun, name: str, path: Path) -> None:
    """Put the file at `path` among the artifacts that `folder` keeps for `run`, under `name`.

    A hard link is used where possible, so that a figure which many runs show is stored once.
    """
    target = folder.mlflow_artifacts / "runs" / run.id / "artifacts" / name
    target.parent.mkdir(parents=True, exist_ok=True)
    target.unlink(missing_ok=True)
    try:
        target.hardlink_to(path)
    except OSError:
        shutil.copyfile(path, target)
