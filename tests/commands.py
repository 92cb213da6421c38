"""Running the real commands, and reading what they leave behind."""

import csv
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tracking.publish.destinations import sqlite_uri

ROOT = Path(__file__).parents[1]
PATIENCE = 240  # seconds before a test gives up; no test measures speed


def _command(arguments):
    return [sys.executable, "-m", "sweeps", *map(str, arguments)]


def _environment(extra):
    return os.environ | {"PYTHONPATH": str(ROOT)} | (extra or {})


def exobench(*arguments, status=0, cwd=None, env=None, prefix=()):
    command = [*prefix, *_command(arguments)]
    done = subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=_environment(env), timeout=PATIENCE
    )
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return value


class Background:
    """A process and all that it starts, which are known by a mark in their environment."""

    def __init__(self, command, env=None, cwd=None):
        self.mark = uuid.uuid4().hex
        self.temporary = Path(tempfile.mkdtemp(prefix="t", dir="/tmp"))  # short, for Ray's sockets
        self._output = self.temporary / "output"
        env = _environment(env) | {
            "STARTED_BY_TEST": self.mark,
            "SPT_NOENV": "1",
            "TMPDIR": str(self.temporary),
        }
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=output,
                env=env,
                cwd=cwd,
                start_new_session=True,
            )

    @property
    def output(self):
        return self._output.read_text()

    def family(self):
        found = psutil.process_iter(["environ"])
        return [each for each in found if (each.info["environ"] or {}).get("STARTED_BY_TEST") == self.mark]

    def wait_until(self, condition):
        """Fails at once if the process ends first."""
        wait_for(lambda: condition() or self.process.poll() is not None)
        assert condition(), self.output

    def finish(self, status=0):
        assert self.process.wait(PATIENCE) == status, self.output
        return self.output

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.family():
            with suppress(psutil.NoSuchProcess):
                process.send_signal(signal.SIGKILL)
        self.process.communicate()
        shutil.rmtree(self.temporary, ignore_errors=True)


def started(*arguments, env=None):
    return Background(_command(arguments), env)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def mlflow_server(home, port):
    command = [
        sys.executable,
        "-m",
        "mlflow",
        "server",
        "--workers",
        "1",
        "--host",
        "127.0.0.1",
        "--port",
        str(port),
    ]
    command += [
        "--backend-store-uri",
        sqlite_uri(home / "server.db"),
        "--artifacts-destination",
        str(home / "kept"),
    ]
    with Background(command, cwd=home) as server:
        server.wait_until(lambda: listens(port))
        yield server


def rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def mlflow_client(where):
    from mlflow import MlflowClient

    return MlflowClient(where if isinstance(where, str) else sqlite_uri(where / "mlflow.db"))


def mlflow_runs(where, name="small"):
    client = mlflow_client(where)
    experiment = client.get_experiment_by_name(name)
    return list(client.search_runs([experiment.experiment_id])) if experiment else []


def studies(folder):
    import optuna
    from optuna.storages.journal import JournalFileBackend

    storage = optuna.storages.JournalStorage(JournalFileBackend(str(folder / "optuna.journal")))
    return {
        name: optuna.load_study(study_name=name, storage=storage)
        for name in optuna.get_all_study_names(storage)
    }


def assert_as_undisturbed(folder, undisturbed, tracking=None):
    for name in ("summary.csv", "trials.csv"):
        assert (folder / name).read_bytes() == (undisturbed / name).read_bytes()

    def runs(where):
        return sorted((run.info.run_name, run.info.status, run.data.metrics) for run in mlflow_runs(where))

    def trials(where):
        return {
            name: [(t.params, t.state, t.value) for t in study.trials]
            for name, study in studies(where).items()
        }

    assert runs(tracking or folder) == runs(undisturbed)
    assert trials(folder) == trials(undisturbed)
