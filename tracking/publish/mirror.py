"""Makes an MLflow experiment show what a results folder holds. Every step may be cut off and repeated."""

from typing import Any

from mlflow.entities import Metric, Param, RunTag

from tracking.analysis import tuning_findings
from tracking.publish import mlflow_runs
from tracking.publish.destinations import ServerStore
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord

FOLDER, OWNER, KEY, FIGURES = (f"exobench.{name}" for name in ("folder", "owner", "key", "figures"))
MOST_TAG_LENGTH = 5000


class Mirror:
    def __init__(self, folder: Folder, manifest: Manifest, store: ServerStore) -> None:
        self.folder, self.manifest, self.store, self.client = folder, manifest, store, store.client
        self.identity, self.experiment = folder.identity(), self._experiment()
        self.known: dict[str, Any] = {}  # this folder's runs, by key
        self.filled: set[str] = set()
        owners = {*manifest.planned, manifest.plan_digest()}
        for run in self._own_runs():
            if run.data.tags.get(OWNER) in owners and run.data.tags.get(KEY) not in self.known:
                self.known[run.data.tags[KEY]] = run
            else:
                self._delete(run)

    def _experiment(self) -> str:
        found = self.client.get_experiment_by_name(self.manifest.name)
        if found is None:
            kind = {"mlflow.experimentKind": "custom_model_development"}  # the default view hides runs
            return self.client.create_experiment(self.manifest.name, self.store.artifact_location, kind)
        if found.lifecycle_stage == "deleted":  # it keeps its name, so it has to come back
            self.client.restore_experiment(found.experiment_id)
        return found.experiment_id

    def _own_runs(self) -> list[Any]:
        found, token, own = [], None, f"tags.`{FOLDER}` = '{self.identity}'"
        while True:
            page = self.client.search_runs([self.experiment], own, page_token=token)
            found += page
            if not (token := page.token):
                return found

    def _delete(self, run: Any) -> None:
        if run.info.status == "RUNNING":
            self.client.set_terminated(run.info.run_id, "KILLED")
        self.client.delete_run(run.info.run_id)

    def publish_pair(self, pair: PairRecord) -> None:
        self._publish(mlflow_runs.pair_runs(self.folder, self.manifest, pair))

    def finish(self, manifest: Manifest) -> None:
        """Figures set the learners side by side, so they come last, with the summary."""
        self.manifest, edition = manifest, manifest.digest()
        groups = [mlflow_runs.pair_runs(self.folder, manifest, pair) for pair in manifest.pairs]
        for plans in [*groups, [mlflow_runs.summary_run(self.folder, manifest)]]:
            self._publish(plans)
            for plan in plans:
                run = self.known[plan.key]
                if run.data.tags.get(FIGURES) != edition:
                    self.store.attach(run, plan.artifacts)
                    self.client.set_tag(run.info.run_id, FIGURES, edition)

    def _publish(self, plans: list[mlflow_runs.RunPlan]) -> None:
        """These become the only runs of their owner."""
        wanted = {plan.key for plan in plans}
        for key, run in list(self.known.items()):
            if run.data.tags[OWNER] == plans[0].owner and key not in wanted:
                self._delete(self.known.pop(key))
        for plan in plans:
            parent = self.known[plan.parent].info.run_id if plan.parent else None
            if plan.key not in self.known:
                self.known[plan.key] = self._create(plan, parent)
            run = self.known[plan.key]
            if parent and run.data.tags.get("mlflow.parentRunId") != parent:  # the old one was deleted
                self.client.set_tag(run.info.run_id, "mlflow.parentRunId", parent)
            if run.info.status == "RUNNING" and plan.key not in self.filled:
                self._fill(run, plan)
                self.filled.add(plan.key)

    def _create(self, plan: mlflow_runs.RunPlan, parent: str | None) -> Any:
        tags = {FOLDER: self.identity, OWNER: plan.owner, KEY: plan.key, "mlflow.parentRunId": parent}
        tags = {name: value for name, value in tags.items() if value}
        return self.client.create_run(self.experiment, tags=tags, run_name=plan.name[:250])

    def _fill(self, run: Any, plan: mlflow_runs.RunPlan) -> None:
        """With one timestamp, rows that an earlier attempt logged are merged. The status is set last."""
        points = [(key, value, 0) for key, value in plan.metrics.items()]
        points += mlflow_runs.curves(self.folder, self.manifest, plan)
        versions = ", ".join(f"{name} {version}" for name, version in self.manifest.versions.items())
        tags = plan.tags | {"versions": versions, "mlflow.note.content": plan.description}
        self.client.log_batch(
            run.info.run_id,
            metrics=[Metric(key, value, run.info.start_time, step) for key, value, step in points],
            params=[Param(key, _text(value)) for key, value in plan.parameters.items()],
            tags=[RunTag(key, _text(value)) for key, value in tags.items() if value is not None],
        )
        self.client.set_terminated(run.info.run_id, "FAILED" if plan.failed else "FINISHED")


def _text(value: Any) -> str:
    text = tuning_findings.written(value)
    return text if len(text) <= MOST_TAG_LENGTH else text[: MOST_TAG_LENGTH - 1] + "…"
