"""A tracking server or database of the user's, through MLflow's client."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag, ViewType

from tracking.publish.destinations import is_http, sqlite_file
from tracking.publish.stores.base import FOLDER, WATCHED, Point, Store, StoredRun
from tracking.store.folder import Folder


class SharedServer(Store):
    is_shared = trusts_results = True

    def __init__(self, folder: Folder, uri: str) -> None:
        self.identity, self.client = folder.identity(), MlflowClient(uri)
        # With no server to keep artifacts, MLflow would put them in the working folder.
        home = database.parent if (database := sqlite_file(uri)) else folder.path
        self.artifact_location = None if is_http(uri) else (home / "mlartifacts").as_uri()

    def open_experiment(self, name: str) -> dict[str, str]:
        """A deleted experiment keeps its name, and restoring it revives every run that it ever had.

        So where some are not ours, it stays deleted, and the next free name is taken.
        """
        for number in count(1):
            numbered = name if number == 1 else f"{name} ({number})"
            found = self.client.get_experiment_by_name(numbered)
            if found is None:
                self.experiment = self.client.create_experiment(numbered, self.artifact_location)
                return {}
            self.experiment = found.experiment_id
            if found.lifecycle_stage != "deleted":
                break
            if all(run.data.tags.get(FOLDER) == self.identity for run in self._search("", ViewType.ALL)):
                self.client.restore_experiment(self.experiment)
                self.trusts_results = False  # outdated trials are back too
                break
        return dict(found.tags)

    def _search(self, condition: str, stages: int = ViewType.ACTIVE_ONLY) -> Iterator[Any]:
        token = None
        while True:
            page = self.client.search_runs([self.experiment], condition, stages, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def tag_experiment(self, key: str, value: str | None) -> None:
        if value is None:
            self.client.delete_experiment_tag(self.experiment, key)
        else:
            self.client.set_experiment_tag(self.experiment, key, value)

    def runs(self, with_trials: bool) -> list[StoredRun]:
        own = f"tags.`{FOLDER}` = '{self.identity}'"
        return [
            StoredRun(
                run.info.run_id,
                run.info.start_time,
                run.info.status,
                {key: value for key, value in run.data.tags.items() if key in WATCHED},
            )
            for run in self._search(own if with_trials else f"{own} and tags.kind != 'trial'")
        ]

    def create(self, name: str, start: int, tags: dict[str, str]) -> str:
        return self.client.create_run(
            self.experiment, start, tags | {FOLDER: self.identity}, name
        ).info.run_id

    def log(self, run: StoredRun, parameters: dict[str, str], points: list[Point]) -> None:
        metrics = [Metric(key, value, run.start, step) for key, value, step in points]
        self.client.log_batch(
            run.id, metrics, [Param(*each) for each in parameters.items()], synchronous=True
        )

    def tag(self, run: StoredRun, tags: dict[str, str]) -> None:
        self.client.log_batch(run.id, tags=[RunTag(*each) for each in tags.items()], synchronous=True)

    def set_status(self, run: StoredRun, status: str, end: int | None) -> None:
        if end is None:
            self.client.update_run(run.id, status)
        else:
            self.client.set_terminated(run.id, status, end)

    def delete(self, run: StoredRun) -> None:
        self.client.delete_run(run.id)

    def attach(self, run: StoredRun, name: str, path: Path) -> None:
        place = PurePosixPath(name).parent
        self.client.log_artifact(run.id, str(path), str(place) if place.name else None)
