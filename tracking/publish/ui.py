"""The MLflow UI on a results folder, on loopback. The sweep may be starting, running or finished."""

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
from tracking.publish.contents.views import RESULTS, TAG, route
from tracking.publish.destinations import ARTIFACT_ROOT, HOST, child_environment, sqlite_uri
from tracking.publish.mirror import experiment_name
from tracking.publish.publisher import Publisher
from tracking.publish.stores.empty_database import PATIENCE
from tracking.store.folder import Folder, StorageError
from tracking.store.manifest import Manifest

STARTING = 10  # seconds for a sweep that was started a moment ago to make its folder


def _wait_for(*patterns: str, under: Path) -> list[Path]:
    until = time.monotonic() + STARTING
    while (
        not (found := [path for each in patterns for path in under.glob(each)]) and time.monotonic() < until
    ):
        time.sleep(0.2)
    return found


def newest_folder() -> Folder:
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


def _published(folder: Folder, manifest: Manifest) -> tuple[str, str | None] | None:
    """The experiment in the folder's database, with its view of the results if it has that."""
    query = """SELECT e.experiment_id, t.key FROM experiments e
               LEFT JOIN experiment_tags t ON t.experiment_id = e.experiment_id AND t.key = ?
               WHERE name = ? AND lifecycle_stage = 'active'"""
    address = f"{(folder.path / 'mlflow.db').as_uri()}?mode=ro"
    with suppress(sqlite3.Error), closing(sqlite3.connect(address, PATIENCE, uri=True)) as connection:
        if found := connection.execute(query, [TAG + RESULTS, experiment_name(manifest)]).fetchone():
            return str(found[0]), RESULTS if found[1] else None
    return None


def _experiment(folder: Folder) -> tuple[str, str | None]:
    """Its id and its first view. Unless a sweep is publishing there, the database is brought up to date.

    The folder is not claimed for that, or a sweep that starts at the same time would be refused.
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
            if (found := _published(folder, manifest)) and found[1]:
                return found
            time.sleep(0.2)
            manifest = folder.manifest() or manifest
        except OSError as error:  # a folder that can only be read
            if found := _published(folder, manifest):
                return found
            raise StorageError(folder.path, error) from None
        else:
            if published.error:
                raise InputError(f"cannot publish {folder.path} to its mlflow.db: {published.error}.")
            return published.experiment, RESULTS


def _answers(port: int) -> bool:
    with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


@contextmanager
def serving(folder: Folder, port: int) -> Iterator[tuple[str, subprocess.Popen]]:
    """The link to the sweep's results, once the server answers, and the server."""
    _check_free(port)
    link = f"http://{HOST}:{port}/{route(*_experiment(folder))}"
    environment = child_environment() | {  # as `mlflow server` sets them for its workers
        "_MLFLOW_SERVER_FILE_STORE": sqlite_uri(folder.path / "mlflow.db"),
        "_MLFLOW_SERVER_ARTIFACT_ROOT": ARTIFACT_ROOT,
        "_MLFLOW_SERVER_ARTIFACT_DESTINATION": (folder.path / "mlartifacts").as_uri(),
        "_MLFLOW_SERVER_SERVE_ARTIFACTS": "true",
        "_MLFLOW_SGI_NAME": "uvicorn",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
    }
    with (
        tempfile.TemporaryDirectory() as scratch,
        tempfile.TemporaryFile("w+") as log,
        subprocess.Popen(
            [sys.executable, "-P", "-m", "tracking.publish.ui_server", str(port)],
            cwd=scratch,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        ) as server,
    ):
        try:
            while not _answers(port):
                if server.poll() is not None:
                    log.seek(0)
                    raise InputError(f"MLflow did not start: {log.read().strip()[-400:]}")
                time.sleep(0.2)
            yield link, server
        finally:
            server.kill()  # SQLite survives that
