"""The folder's own database. MLflow creates it, and rows are written to its tables directly.

MLflow's client spends several transactions on each run, which would cost more than a small trial does.
The journal stays SQLite's default: a write-ahead log does not work on a network file system.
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
from tracking.publish.stores import empty_database
from tracking.publish.stores.base import FOLDER, WATCHED, Point, Store, StoredRun
from tracking.store.folder import Folder

_LARGEST = sys.float_info.max  # as which MLflow stores infinity


class FolderDatabase(Store):
    def __init__(self, folder: Folder) -> None:
        self.identity, self.artifacts = folder.identity(), folder.path / "mlartifacts"
        database = folder.path / "mlflow.db"
        if database.exists() and not empty_database.is_whole(database):
            database.replace(folder.path / "mlflow.db.damaged")
        if not database.exists():
            empty_database.create(database)
        self.connection = sqlite3.connect(database, empty_database.PATIENCE, isolation_level="IMMEDIATE")
        self.connection.execute("PRAGMA cache_size = -65536")  # kibibytes; a spill would lock the UI out

    def transaction(self) -> AbstractContextManager[object]:
        return self.connection

    def _put(self, table: str, columns: str, rows: list[tuple[Any, ...]]) -> None:
        marks = ", ".join("?" for _ in columns.split(","))
        self.connection.executemany(f"INSERT OR REPLACE INTO {table} ({columns}) VALUES ({marks})", rows)

    def open_experiment(self, name: str) -> dict[str, str]:
        find = "SELECT experiment_id, lifecycle_stage FROM experiments WHERE name = ?"
        if not self.connection.execute(find, [name]).fetchone():
            now = int(1000 * time.time())
            columns = "name, artifact_location, lifecycle_stage, creation_time, last_update_time"
            self._put("experiments", columns, [(name, f"{ARTIFACT_ROOT}runs", "active", now, now)])
        number, stage = self.connection.execute(find, [name]).fetchone()
        if stage == "deleted":  # its runs stay deleted, and ours are published anew
            restore = "UPDATE experiments SET lifecycle_stage = 'active' WHERE experiment_id = ?"
            self.connection.execute(restore, [number])
        self.experiment = str(number)
        tags = "SELECT key, value FROM experiment_tags WHERE experiment_id = ?"
        return dict(self.connection.execute(tags, [number]))

    def tag_experiment(self, key: str, value: str | None) -> None:
        if value is None:
            delete = "DELETE FROM experiment_tags WHERE key = ? AND experiment_id = ?"
            self.connection.execute(delete, [key, self.experiment])
        else:
            self._put("experiment_tags", "key, value, experiment_id", [(key, value, self.experiment)])

    def runs(self, with_trials: bool) -> list[StoredRun]:
        own = """SELECT run_uuid, start_time, status FROM runs JOIN tags USING (run_uuid)
                 WHERE experiment_id = ? AND lifecycle_stage = 'active' AND key = ? AND value = ?"""
        rows = self.connection.execute(own, [self.experiment, FOLDER, self.identity])
        runs = {run: StoredRun(run, start, status, {}) for run, start, status in rows}
        for key in WATCHED:
            for run, value in self.connection.execute(
                "SELECT run_uuid, value FROM tags WHERE key = ?", [key]
            ):
                if run in runs:
                    runs[run].tags[key] = value
        return [run for run in runs.values() if with_trials or run.tags.get("kind", "trial") != "trial"]

    def create(self, name: str, start: int, tags: dict[str, str]) -> str:
        run = f"{time.time_ns():016x}{uuid.uuid4().hex[16:]}"  # rising, so that indexes grow at their ends
        row = {
            "run_uuid": run,
            "name": name,
            "experiment_id": self.experiment,
            "start_time": start,
            "status": "RUNNING",
            "lifecycle_stage": "active",
            "artifact_uri": f"{ARTIFACT_ROOT}runs/{run}/artifacts",
            "user_id": "unknown",
            "source_type": "UNKNOWN",
        } | dict.fromkeys(["source_name", "source_version", "entry_point_name"], "")
        self._put("runs", ", ".join(row), [tuple(row.values())])
        self.tag(StoredRun(run, start, "RUNNING", {}), tags | {FOLDER: self.identity, "mlflow.runName": name})
        return run

    def log(self, run: StoredRun, parameters: dict[str, str], points: list[Point]) -> None:
        self._put("params", "key, value, run_uuid", [(*each, run.id) for each in parameters.items()])
        rows = [
            (key, max(-_LARGEST, min(value, _LARGEST)), step, run.start, False, run.id)
            for key, value, step in points
        ]
        columns = "key, value, step, timestamp, is_nan, run_uuid"
        self._put("metrics", columns, rows)
        self._put("latest_metrics", columns, list({row[0]: row for row in rows}.values()))

    def tag(self, run: StoredRun, tags: dict[str, str]) -> None:
        self._put("tags", "key, value, run_uuid", [(*each, run.id) for each in tags.items()])

    def set_status(self, run: StoredRun, status: str, end: int | None) -> None:
        update = "UPDATE runs SET status = ?, end_time = ? WHERE run_uuid = ?"
        self.connection.execute(update, [status, end, run.id])

    def delete(self, run: StoredRun) -> None:
        update = "UPDATE runs SET lifecycle_stage = 'deleted', deleted_time = ? WHERE run_uuid = ?"
        self.connection.execute(update, [int(1000 * time.time()), run.id])

    def attach(self, run: StoredRun, name: str, path: Path) -> None:
        """As a hard link where there are any, so that a figure which many runs show is stored once."""
        target = self.artifacts / "runs" / run.id / "artifacts" / name
        target.parent.mkdir(parents=True, exist_ok=True)
        target.unlink(missing_ok=True)
        try:
            target.hardlink_to(path)
        except OSError:
            shutil.copyfile(path, target)
