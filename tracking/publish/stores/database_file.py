"""Getting a results folder's `mlflow.db` into a state that the installed MLflow can open.

MLflow opens only a database with exactly its own schema, and the schema changes in most minor releases.
"""

import gc
import os
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Callable
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path

from tracking.publish.destinations import ARTIFACT_ROOT, sqlite_uri
from tracking.store import files

LOCK_TIMEOUT = 60  # seconds to wait while another process is writing to the database

# The schemas (Alembic revisions) whose tables we write directly. Any other is written through the client.
TESTED_SCHEMAS = {"b7e2c1a4d9f3": "3.16", "dc11669786a5": "3.17", "f4a9b2c7d1e6": "3.18"}
_RUN_TABLES = ("experiments", "experiment_tags", "runs", "tags", "params", "metrics", "latest_metrics")


def prepare(database: Path, notify: Callable[[str], None]) -> str:
    """Create, repair or convert a database. A file that is replaced is always kept under another name.

    Args:
        database: The path of `mlflow.db`, which need not exist.
        notify: Called with a message for the user if the file was replaced.

    Returns:
        The schema that the database now has, which is the installed MLflow's.
    """
    found = schema_of(database) if database.exists() else None
    scratch = database.with_name(f".mlflow.{os.getpid()}{files.PARTIAL}")
    try:
        installed = _create_empty(scratch)
        if found == installed:
            return installed
        if found:
            outcome = _convert(database, scratch, installed)
            backup = files.set_aside(database, f"schema-{found}")
            notify(f"{database} {outcome}. The earlier file is kept as {backup.name}.")
        elif database.exists():
            backup = files.set_aside(database, "damaged")
            notify(
                f"{database} was damaged, and is rebuilt from the result files. "
                f"The damaged file, with any notes that you wrote in MLflow, is kept as {backup.name}."
            )
        # SQLite would replay a leftover journal into the new file.
        database.with_name(f"{database.name}-journal").unlink(missing_ok=True)
        files.write(database, scratch.read_bytes())
        return installed
    finally:
        scratch.unlink(missing_ok=True)


def schema_of(database: Path) -> str | None:
    """Return the Alembic revision of the MLflow `database`, or None if the file is damaged or not one."""
    try:
        with closing(sqlite3.connect(database, timeout=LOCK_TIMEOUT)) as connection:
            has_tables = all(_columns(connection, "main", table) for table in ("runs", "alembic_version"))
            if not has_tables or connection.execute("PRAGMA quick_check(1)").fetchone() != ("ok",):
                return None
            return connection.execute("SELECT max(version_num) FROM alembic_version").fetchone()[0]
    except sqlite3.OperationalError:  # locked or unreadable, which says nothing about its contents
        raise
    except sqlite3.DatabaseError:
        return None


def _create_empty(path: Path) -> str:
    """Write an empty database, and return its schema. MLflow takes seconds for that, so it is cached."""
    cached = Path(__file__).with_name("__pycache__") / f"mlflow-{version('mlflow')}.db"
    if os.access(cached, os.R_OK) and (schema := schema_of(cached)):
        shutil.copyfile(cached, path)
        return schema
    gc.disable()  # each collection would walk through all of MLflow
    from mlflow import MlflowClient

    MlflowClient(sqlite_uri(path)).search_experiments()
    gc.freeze()
    gc.enable()
    with closing(sqlite3.connect(path)) as connection, connection:
        connection.execute("UPDATE experiments SET artifact_location = ?", [f"{ARTIFACT_ROOT}runs"])
    with suppress(files.StorageError):  # the installation may be read-only
        files.write(cached, path.read_bytes())
    return str(schema_of(path))


def _convert(database: Path, empty: Path, schema: str) -> str:
    """Fill the database `empty` with as much of `database` as possible. Return the words that say how."""
    installed = f"MLflow {version('mlflow')}"
    migrated = empty.with_name(f".migrated{empty.name}")
    try:
        shutil.copyfile(database, migrated)  # a migration that fails may leave its file half changed
        command = [sys.executable, "-P", "-m", "mlflow", "db", "upgrade", sqlite_uri(migrated)]
        migration = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        if migration.returncode == 0 and schema_of(migrated) == schema:
            migrated.replace(empty)
            return f"was written by an older MLflow, and has been upgraded for {installed}"
    finally:
        migrated.unlink(missing_ok=True)
    cause = f"has a schema that {installed} cannot open or upgrade, and has been rebuilt"
    if schema in TESTED_SCHEMAS:
        with suppress(sqlite3.Error):
            _copy_runs(database, empty)
            return f"{cause} with its runs, notes and tags"
    return f"{cause} from the result files, without the notes and tags that you added"


def _copy_runs(source: Path, target: Path) -> None:
    """Copy the experiments and runs, in the columns that both schemas have. It copies all or nothing."""
    with closing(sqlite3.connect(target)) as connection, connection:
        connection.execute("ATTACH DATABASE ? AS source", [str(source)])
        for table in _RUN_TABLES:
            common = _columns(connection, "main", table) & _columns(connection, "source", table)
            columns = ", ".join(f'"{name}"' for name in common)
            connection.execute(
                f"INSERT OR REPLACE INTO main.{table} ({columns}) SELECT {columns} FROM source.{table}"
            )


def _columns(connection: sqlite3.Connection, database: str, table: str) -> set[str]:
    return {row[1] for row in connection.execute(f"PRAGMA {database}.table_info({table})")}
