"""The MLflow UI on a results folder, on loopback."""

import os
import signal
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

from exobench.errors import InputError
from tracking.publish.destinations import OFFLINE, sqlite_uri
from tracking.publish.publisher import Publisher, experiment_link
from tracking.store.folder import Folder, FolderInUse, StorageError

HOST = "127.0.0.1"


def newest_folder() -> Folder:
    manifests = [*Path().glob("sweep.json"), *Path("results").glob("*/sweep.json")]
    if not manifests:
        raise InputError(
            "there are no results under results/. Name a folder, or try `exobench run quickstart`."
        )
    return Folder(max(manifests, key=lambda path: path.stat().st_mtime).parent)


def _check_free(port: int) -> None:
    try:
        socket.create_server((HOST, port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"port {port} cannot be used ({error}). Give another with --port.") from None


def _experiment(folder: Folder) -> str:
    """The id of the sweep's experiment, brought up to date: the sweep may have logged to a server instead."""
    folder.identity()
    manifest = folder.manifest()
    if manifest and manifest.finished:
        with suppress(FolderInUse, StorageError), folder.claimed(), Publisher(folder) as publisher:
            publisher.begin(manifest)
            published = publisher.finish()
            if published.error:
                fix = "Delete mlflow.db there and try again: it is rebuilt from the result files."
                raise InputError(f"cannot publish {folder.path} ({published.error}). {fix}")
            return published.experiment
    database = folder.path / "mlflow.db"
    if manifest and database.exists():
        with closing(sqlite3.connect(database)) as connection:
            query = "SELECT experiment_id FROM experiments WHERE name = ?"
            if found := connection.execute(query, [manifest.name]).fetchone():
                return str(found[0])
    raise InputError(f"nothing has been published in {folder.path} yet. `exobench run` resumes the sweep.")


def _answers(port: int) -> bool:
    with suppress(OSError, HTTPException), closing(HTTPConnection(HOST, port, timeout=5)) as connection:
        connection.request("GET", "/health")
        return connection.getresponse().status == 200
    return False


@contextmanager
def serving(folder: Folder, port: int) -> Iterator[tuple[str, subprocess.Popen]]:
    """The link to the sweep's runs, once the server answers, and the server."""
    _check_free(port)
    experiment = _experiment(folder)
    command = [sys.executable, "-P", "-m", "mlflow", "server", "--workers", "1"]
    command += ["--host", HOST, "--port", str(port)]
    command += ["--backend-store-uri", sqlite_uri(folder.path / "mlflow.db")]
    command += ["--artifacts-destination", (folder.path / "mlartifacts").as_uri()]
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile("w+") as log:
        server = subprocess.Popen(
            command, cwd=scratch, env=os.environ | OFFLINE, stdout=log, stderr=log, start_new_session=True
        )
        try:
            while not _answers(port):
                if server.poll() is not None:
                    log.seek(0)
                    raise InputError(f"MLflow did not start: {log.read().strip()[-400:]}")
                time.sleep(0.2)
            yield experiment_link(f"http://{HOST}:{port}", experiment), server
        finally:
            with suppress(ProcessLookupError):
                os.killpg(server.pid, signal.SIGKILL)  # the server with its worker; SQLite survives that
            server.wait()
