"""Making an empty MLflow database, and telling a damaged one."""

import gc
import os
import sqlite3
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from tracking.publish.destinations import ARTIFACT_ROOT, sqlite_uri
from tracking.store import files

PATIENCE = 60  # seconds to wait while another process has the database


def is_whole(database: Path) -> bool:
    try:
        with closing(sqlite3.connect(database, timeout=PATIENCE)) as connection:
            has_runs = connection.execute("PRAGMA table_info(runs)").fetchone()
            return bool(has_runs) and connection.execute("PRAGMA quick_check(1)").fetchone() == ("ok",)
    except sqlite3.OperationalError:  # locked or unreadable, which says nothing of its contents
        raise
    except sqlite3.DatabaseError:
        return False


def create(database: Path) -> None:
    """MLflow takes seconds to make one, so a copy is kept with the compiled code, where that is allowed."""
    kept = Path(__file__).with_name("__pycache__") / f"mlflow-{version('mlflow')}.db"
    if os.access(kept, os.R_OK) and is_whole(kept):
        content = kept.read_bytes()
    else:
        content = _made_by_mlflow(database.with_name(f".mlflow.{os.getpid()}{files.PARTIAL}"))
        with suppress(files.StorageError):
            files.write(kept, content)
    database.with_name(f"{database.name}-journal").unlink(missing_ok=True)  # it would be replayed
    files.write(database, content)


def _made_by_mlflow(scratch: Path) -> bytes:
    gc.disable()  # each collection would walk through all of MLflow
    from mlflow import MlflowClient

    MlflowClient(sqlite_uri(scratch)).search_experiments()
    gc.freeze()
    gc.enable()
    with closing(sqlite3.connect(scratch)) as connection, connection:
        connection.execute("UPDATE experiments SET artifact_location = ?", [f"{ARTIFACT_ROOT}runs"])
    content = scratch.read_bytes()
    scratch.unlink()
    return content
