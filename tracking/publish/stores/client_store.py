"""Writing runs through MLflow's client, which works with any server and any schema."""

from collections.abc import Iterator
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from mlflow import MlflowClient
from mlflow.entities import Metric, Param, RunTag, ViewType

from tracking.publish.destinations import ARTIFACT_ROOT, is_http, sqlite_file, sqlite_uri
from tracking.publish.stores.base import MAX_TAG_LENGTH, MetricPoint, Store, StoredRun, experiment_marker
from tracking.publish.stores.sqlite_store import link_artifact
from tracking.publish.tags import FOLDER_ID, KIND, RUN_NAME, TRACKED
from tracking.store.folder import Folder


class ClientStore(Store):
    """The runs of `folder` on the user's tracking server or database, whose address is `uri`."""

    is_shared = True
    lists_slowly = True
    max_description_length = MAX_TAG_LENGTH

    def __init__(self, folder: Folder, uri: str) -> None:
        self.folder = folder
        self.folder_id = folder.identity()
        self.client = MlflowClient(uri)
        # With no server to keep artifacts, MLflow would put them in the working folder.
        database = sqlite_file(uri)
        artifacts = database.parent / "mlartifacts" if database else folder.mlflow_artifacts
        self.artifact_location = None if is_http(uri) else artifacts.as_uri()

    def open_experiment(self, name: str) -> dict[str, str]:
        """Find, restore or create the experiment of the sweep called `name`, and return its tags.

        A deleted experiment keeps its name, and restoring it revives every run that it ever had. So if
        some of those are other people's, it stays deleted and the next free name is used: "NAME (2)".
        """
        key, value = experiment_marker(self.folder_id, name)
        marked = self.client.search_experiments(ViewType.ALL, filter_string=f"tags.`{key}` = '{value}'")
        for experiment in sorted(marked, key=lambda experiment: experiment.lifecycle_stage == "deleted"):
            if self._use_experiment(experiment):
                return dict(experiment.tags)
        for number in count(1):
            numbered = name if number == 1 else f"{name} ({number})"
            experiment = self.client.get_experiment_by_name(numbered)
            if experiment is None:
                self.experiment_id = self.client.create_experiment(numbered, self.artifact_location)
                return {}
            if self._use_experiment(experiment):
                break
        return dict(experiment.tags)

    def _use_experiment(self, experiment: Any) -> bool:
        """Select an experiment, and restore it if need be. Return False if it has to stay deleted."""
        self.experiment_id = experiment.experiment_id
        if experiment.lifecycle_stage == "deleted":
            if any(run.data.tags.get(FOLDER_ID) != self.folder_id for run in self._search("", ViewType.ALL)):
                return False
            self.client.restore_experiment(self.experiment_id)
            self.revived_runs = True
        return True

    def _search(self, condition: str, view_type: int = ViewType.ACTIVE_ONLY) -> Iterator[Any]:
        token = None
        while True:
            page = self.client.search_runs([self.experiment_id], condition, view_type, page_token=token)
            yield from page
            if not (token := page.token):
                return

    def experiment_tags(self) -> dict[str, str]:
        """Return the experiment's tags as they are now."""
        return dict(self.client.get_experiment(self.experiment_id).tags)

    def set_experiment_tag(self, key: str, value: str | None) -> None:
        """Set the experiment's tag `key` to `value`, or delete it if that is None."""
        if value is None:
            self.client.delete_experiment_tag(self.experiment_id, key)
        else:
            self.client.set_experiment_tag(self.experiment_id, key, value)

    def runs(self, with_trials: bool) -> list[StoredRun]:
        """Return the folder's active runs: results and summaries, and tuning trials if `with_trials`."""
        condition = f"tags.`{FOLDER_ID}` = '{self.folder_id}'"
        if not with_trials:
            condition += f" and tags.{KIND} != 'trial'"
        return [
            StoredRun(
                run.info.run_id,
                run.info.start_time,
                run.info.status,
                {key: value for key, value in run.data.tags.items() if key in TRACKED},
            )
            for run in self._search(condition)
        ]

    def create_run(self, start: int, tags: dict[str, str]) -> str:
        """Create a RUNNING run with a `start` time in milliseconds and `tags`, and return its id."""
        tags = tags | {FOLDER_ID: self.folder_id}
        name = tags.pop(RUN_NAME)
        return self.client.create_run(self.experiment_id, start, tags, name).info.run_id

    def log(self, run: StoredRun, parameters: dict[str, str], points: list[MetricPoint]) -> None:
        """Log `parameters` and metric `points`, in order of step, to `run`. Repeating it adds nothing."""
        metrics = [Metric(key, value, run.start, step) for key, value, step in points]
        params = [Param(key, value) for key, value in parameters.items()]
        self.client.log_batch(run.id, metrics, params, synchronous=True)

    def all_tags(self, run: StoredRun) -> dict[str, str]:
        """Return every tag of `run` as it is now, including its name and description."""
        return dict(self.client.get_run(run.id).data.tags)

    def set_tags(self, run: StoredRun, tags: dict[str, str]) -> None:
        """Set `tags` on `run`. If they include a name, MLflow renames the run."""
        run_tags = [RunTag(key, value) for key, value in tags.items()]
        self.client.log_batch(run.id, tags=run_tags, synchronous=True)

    def set_status(self, run: StoredRun, status: str, end: int | None) -> None:
        """Set the `status` of `run`, and its `end` time in milliseconds if it has ended."""
        if end is None:
            self.client.update_run(run.id, status)
        else:
            self.client.set_terminated(run.id, status, end)

    def delete(self, run: StoredRun) -> None:
        """Move `run` to MLflow's deleted runs, from where a user can restore it."""
        self.client.delete_run(run.id)

    def attach(self, run: StoredRun, name: str, path: Path) -> None:
        """Upload the file at `path` as the artifact `name` of `run`."""
        directory = PurePosixPath(name).parent
        self.client.log_artifact(run.id, str(path), str(directory) if directory.name else None)


class FolderClientStore(ClientStore):
    """The `mlflow.db` of `folder`, where its schema is not one that `SqliteStore` has been tested on."""

    is_shared = False
    max_description_length = Store.max_description_length

    def __init__(self, folder: Folder) -> None:
        super().__init__(folder, sqlite_uri(folder.mlflow_database))
        self.artifact_location = f"{ARTIFACT_ROOT}runs"

    def attach(self, run: StoredRun, name: str, path: Path) -> None:
        """Store the file at `path` as the artifact `name` of `run`. The client would need a server."""
        link_artifact(self.folder, run, name, path)
