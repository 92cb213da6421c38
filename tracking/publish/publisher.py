"""Publishing to MLflow, in a process of its own: it overlaps with computing, and cannot hold it up."""

import json
import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple, Self
from urllib.parse import unquote, urlencode

from exobench.errors import InputError
from tracking.publish.destinations import IMPATIENT, OFFLINE
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord

_CREDENTIALS = re.compile(r"(?<=://)([^:/@]*)(?::(.*))?@")


def without_credentials(uri: str) -> str:
    return _CREDENTIALS.sub("", uri)


def check_uri(uri: str) -> None:
    if not re.match(r"(https?|sqlite|postgresql|mysql|mssql)(\+\w+)?://|databricks", uri):
        shown = without_credentials(uri).rpartition("@")[2]
        fix = "Give --tracking-uri or MLFLOW_TRACKING_URI one like http://HOST:5000, or leave both out."
        raise InputError(f"the tracking URI {shown!r} is no MLflow server. {fix}")


class Published(NamedTuple):
    experiment: str = ""
    error: str = ""


def experiment_link(server: str, experiment: str) -> str:
    """Without the filter, tuning trials would crowd most results out of the 100 runs that MLflow loads."""
    view = {"workflowType": "machine_learning", "searchFilter": 'params.kind != "trial"'}
    return f"{server.rstrip('/')}/#/experiments/{experiment}/runs?{urlencode(view)}"


class Publisher:
    """Publishes to `uri`, or else to the folder's own database. Call `begin`, `add` and `finish`."""

    def __init__(self, folder: Folder, uri: str | None = None) -> None:
        packages = [str(Path(__file__).parents[2]), *filter(None, [os.environ.get("PYTHONPATH")])]
        environment = IMPATIENT | dict(os.environ) | OFFLINE | {"PYTHONPATH": os.pathsep.join(packages)}
        environment.pop("MLFLOW_TRACKING_URI", None)
        credentials = _CREDENTIALS.search(uri or "")
        user, password = credentials.groups("") if credentials else ("", "")
        self._secrets = {password, unquote(password)} - {""}
        if uri and uri.startswith("http") and credentials:
            environment |= {
                "MLFLOW_TRACKING_USERNAME": unquote(user),
                "MLFLOW_TRACKING_PASSWORD": unquote(password),
            }
            uri = without_credentials(uri)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "tracking.publish.background_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
            # MLflow needs a working folder, and a Ray job may lose its own. A URI may be relative to it.
            cwd=None if uri else folder.path,
            start_new_session=True,  # Ctrl-C would stop it in the middle of a run
        )
        self._send([str(folder.path), uri])

    def _send(self, message: Any) -> None:
        assert self._process.stdin
        with suppress(BrokenPipeError):  # it has failed, and `finish` says why
            self._process.stdin.write(f"{json.dumps(message)}\n".encode())
            self._process.stdin.flush()

    def begin(self, manifest: Manifest) -> None:
        self._send(manifest.model_dump(mode="json"))

    def add_trial(self, pair: PairRecord, number: int, trial: TrialRecord) -> None:
        """A tuning trial that has ended. The pair is still running: its trials and result are not read."""
        self._send([pair.model_dump(mode="json"), number, trial.model_dump(mode="json")])

    def add(self, pair: PairRecord) -> None:
        self._send(pair.model_dump(mode="json"))

    def hurry(self) -> None:
        """Nothing more is computed, so the publisher need not give way."""
        self._send("computed")

    def finish(self) -> Published:
        """Publish all that is missing, with the report, and wait."""
        assert self._process.stdout
        self.hurry()
        self._send("reported")
        answer = self._process.stdout.readline()
        published = Published(**json.loads(answer)) if answer else Published(error="the publisher was killed")
        error = " ".join(published.error.split())
        for secret in self._secrets:
            error = error.replace(secret, "***")
        return published._replace(error=error if len(error) < 400 else f"{error[:200]} … {error[-150:]}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._process.communicate()  # closes its input, on which it leaves
