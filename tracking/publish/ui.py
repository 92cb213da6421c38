"""Serving MLflow's UI on a results folder, to this machine only. Its sweep may still be running."""

import socket
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from filelock import Timeout

from exobench.errors import InputError
from tracking.publish.contents.views import RESULTS, TAG_PREFIX, route
from tracking.publish.destinations import ARTIFACT_ROOT, HOST, child_environment, python_command, sqlite_uri
from tracking.publish.mirror import experiment_name
from tracking.publish.publisher import Publisher
from tracking.publish.stores.base import experiment_marker
from tracking.publish.stores.database_file import LOCK_TIMEOUT
from tracking.store.folder import Folder, StorageError
from tracking.store.manifest import Manifest

STARTUP_SECONDS = 10  # how long to wait for a sweep that was started a moment ago to make its folder


def _wait_for(*patterns: str, under: Path) -> list[Path]:
    deadline = time.monotonic() + STARTUP_SECONDS
    while True:
        found = [path for pattern in patterns for path in under.glob(pattern)]
        if found or time.monotonic() >= deadline:
            return found
        time.sleep(0.2)


def newest_folder() -> Folder:
    """Return the results folder that changed last: the working folder, or one under `results/`."""
    if not (found := _wait_for("sweep.json", "results/*/sweep.json", under=Path())):
        raise InputError(
            "there are no results under results/. Name a folder, or try `exobench run quickstart`."
        )
    return Folder(max(found, key=lambda path: path.stat().st_mtime).parent)


def _check_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error}). Give another with --port.") from None


def _find_experiment(folder: Folder, manifest: Manifest) -> tuple[str, str | None] | None:
    """The experiment's id and the key of its view of results, as far as the folder's database has them."""
    query = """SELECT e.experiment_id, t.key FROM experiments e
               LEFT JOIN experiment_tags t ON t.experiment_id = e.experiment_id AND t.key = ?
               LEFT JOIN experiment_tags marker
                   ON marker.experiment_id = e.experiment_id AND marker.key = ? AND marker.value = ?
               WHERE (marker.key IS NOT NULL OR name = ?) AND lifecycle_stage = 'active'
               ORDER BY marker.key IS NULL"""
    name = experiment_name(manifest)
    arguments = [TAG_PREFIX + RESULTS, *experiment_marker(folder.identity(), name), name]
    address = f"{folder.mlflow_database.as_uri()}?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, LOCK_TIMEOUT, uri=True)) as connection:
        if found := connection.execute(query, arguments).fetchone():
            return str(found[0]), RESULTS if found[1] else None
    return None


def _up_to_date_experiment(folder: Folder) -> tuple[str, str | None]:
    """Publish what the database lacks, unless a sweep is doing so. Return the experiment's id and view.

    This does not lock the whole folder, or a sweep that starts at the same time would be refused.
    """
    if not folder.path.is_file():
        _wait_for("sweep.json", under=folder.path)
    folder.identity()
    if not (manifest := folder.manifest()):
        raise InputError(
            f"nothing has been published in {folder.path} yet. `exobench run` resumes the sweep."
        )
    while True:
        try:
            with Publisher(folder, wait=False) as publisher:
                publisher.begin(manifest)
                published = publisher.finish(reported=manifest.finished)
        except Timeout:
            if (found := _find_experiment(folder, manifest)) and found[1]:
                return found
            time.sleep(0.2)
            manifest = folder.manifest() or manifest
        except OSError as error:  # a folder that can only be read
            if found := _find_experiment(folder, manifest):
                return found
            raise StorageError(folder.path, error) from None
        else:
            if published.error:
                raise InputError(f"cannot publish {folder.path} to its mlflow.db: {published.error}.")
            if published.message:
                print(published.message, file=sys.stderr)
            return published.experiment_id, RESULTS


def _is_healthy(port: int) -> bool:
    with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


@contextmanager
def serving(folder: Folder, port: int) -> Iterator[tuple[str, subprocess.Popen]]:
    """Run MLflow's server for as long as the context lasts.

    Args:
        folder: The results folder to show.
        port: The port on 127.0.0.1 to listen on.

    Yields:
        The link to the sweep's results, and the server's process, once the server answers.
    """
    _check_free(port)
    link = f"http://{HOST}:{port}/{route(*_up_to_date_experiment(folder))}"
    environment = child_environment() | {  # as `mlflow server` sets them for its workers
        "_MLFLOW_SERVER_FILE_STORE": sqlite_uri(folder.mlflow_database),
        "_MLFLOW_SERVER_ARTIFACT_ROOT": ARTIFACT_ROOT,
        "_MLFLOW_SERVER_ARTIFACT_DESTINATION": folder.mlflow_artifacts.as_uri(),
        "_MLFLOW_SERVER_SERVE_ARTIFACTS": "true",
        "_MLFLOW_SGI_NAME": "uvicorn",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
    }
    with (
        tempfile.TemporaryDirectory() as scratch,
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            python_command("tracking.publish.ui_server", str(port)),
            cwd=scratch,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        ) as server,
    ):
        try:
            while not _is_healthy(port):
                if server.poll() is not None:
                    log.seek(0)
                    raise InputError(f"MLflow did not start: {log.read().strip()[-400:]}")
                time.sleep(0.2)
            yield link, server
        finally:
            server.kill()  # SQLite survives that
