"""The two places that MLflow runs go: the folder's own database, and a shared server."""

import os
import shutil
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from tracking.store.folder import Folder

OFFLINE = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_MODEL_CATALOG_URI": "",
    "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
}
# An unreachable server would otherwise hold up each call for four minutes.
IMPATIENT = {
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "20",
}
_PORTABLE = "mlflow-artifacts:/"  # relative to where the UI is told that artifacts are, so it survives a move


def sqlite_uri(path: Path) -> str:
    return f"sqlite:///{quote(path.as_posix())}"


class ServerStore:
    artifact_location: str | None = None

    def __init__(self, uri: str) -> None:
        from mlflow import MlflowClient  # takes seconds, and reads the environment above

        self.client = MlflowClient(uri)

    def attach(self, run: Any, artifacts: dict[str, Path]) -> None:
        for name, path in artifacts.items():
            place = PurePosixPath(name).parent
            self.client.log_artifact(run.info.run_id, str(path), str(place) if place.name else None)


class FolderStore(ServerStore):
    artifact_location = f"{_PORTABLE}runs"

    def __init__(self, folder: Folder) -> None:
        self.artifacts, database = folder.path / "mlartifacts", folder.path / "mlflow.db"
        if not database.exists():  # a crash during its many migrations would leave it unusable
            partial = database.with_name(f".mlflow.{os.getpid()}.partial")
            super().__init__(sqlite_uri(partial))
            self.client.search_experiments()
            partial.replace(database)
        super().__init__(sqlite_uri(database))

    def attach(self, run: Any, artifacts: dict[str, Path]) -> None:
        for name, path in artifacts.items():
            target = self.artifacts / run.info.artifact_uri.removeprefix(_PORTABLE) / name
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, target)
