"""Makes an MLflow experiment show what a results folder holds. Every step may be cut off and repeated.

A run's owner is its pair, and its key changes with its contents. A run is RUNNING until all of it is written.
"""

import hashlib
import tempfile
import time
from collections import defaultdict
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from tracking.analysis.finished import FinishedSweep
from tracking.publish.contents.names import text, texts
from tracking.publish.contents.runs import LAYOUT, RunPlan, RunPlanner, summary_files
from tracking.publish.front_page import FrontPage
from tracking.publish.stores.base import FIGURES, KEY, ORDER, OWNER, PARENT, WATCHED, Store, StoredRun
from tracking.reports.figures.paths import pictures
from tracking.store.files import digest
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord

OPEN = "open"  # the key of a result whose pair is still running
MOST_NAME_LENGTH = 250


def experiment_name(manifest: Manifest) -> str:
    return text(manifest.name, 490)


class Mirror:
    def __init__(self, folder: Folder, manifest: Manifest, store: Store) -> None:
        experiment_tags = store.open_experiment(experiment_name(manifest))
        self.folder, self.store, self.planner = folder, store, RunPlanner(folder, manifest, store.experiment)
        self.front_page = FrontPage(store, self.planner, experiment_tags)
        self.summary_owner = digest("summary", manifest.plan_digest())
        self.owners = {*manifest.planned, self.summary_owner}
        self.published: set[str] = set()  # the pairs that need no more work
        self.parents: dict[str, StoredRun] = {}  # the results and the summary, by owner
        found = store.runs(with_trials=False)
        for run in found:
            if run.tags.get(OWNER) in self.owners:
                self.parents.setdefault(run.tags[OWNER], run)
        if len(self.parents) < len(found):
            self.trials = self._list_trials()

    @cached_property
    def trials(self) -> dict[str, dict[str, StoredRun]]:
        return self._list_trials()

    def _list_trials(self) -> dict[str, dict[str, StoredRun]]:
        """By owner and key. Doubles and runs of another plan are deleted: trials first, or one may stay."""
        trials: dict[str, dict[str, StoredRun]] = defaultdict(dict)
        parents = {run.id for run in self.parents.values()}
        for run in sorted(self.store.runs(with_trials=True), key=lambda run: run.tags.get("kind") != "trial"):
            owner, key = run.tags.get(OWNER, ""), run.tags.get(KEY, "")
            if run.tags.get("kind") == "trial" and owner in self.owners and key not in trials[owner]:
                trials[owner][key] = run
            elif run.id not in parents:
                self._delete(run)
        return trials

    def add_trial(self, pair: PairRecord, number: int, trial: TrialRecord) -> None:
        parent = self.parents.get(pair.id) or self._open(pair)
        if parent.status == "KILLED":
            self._set_status(parent, "RUNNING")
        self._trial(pair, self.planner.trial_key(pair, number, trial), trial, {PARENT: parent.id})
        self.front_page.add(self.planner.charts(pair, trial))

    def add(self, pair: PairRecord) -> None:
        """The result is completed last, so it vouches for its trials."""
        keys = [self.planner.trial_key(pair, number, trial) for number, trial in enumerate(pair.trials)]
        key = digest(
            keys, self.planner.trial_key(pair, -1, pair.result), [each.as_good for each in pair.trials]
        )
        result = self._parent(pair.id, key)
        if not (result and _is_written(result) and self.store.trusts_results):
            for outdated in self.trials[pair.id].keys() - set(keys):
                self._delete(self.trials[pair.id].pop(outdated))
            for each, trial in zip(keys, pair.trials, strict=True):
                result = result or self._open(pair)
                marks = {"chosen": trial.settings == pair.result.settings, "sees_x": pair.sees_exogenous}
                self._trial(pair, each, trial, {PARENT: result.id} | marks)
        tags = {OWNER: pair.id, KEY: key, ORDER: self.planner.order(pair)}
        if result and _is_written(result):
            self._tag(result, tags)
        else:
            self.parents[pair.id] = self._write(result, self.planner.run(pair, pair.result), tags)
        self.front_page.add(self.planner.charts(pair, pair.result))
        self.published.add(pair.id)

    def finish(self, sweep: FinishedSweep) -> None:
        """Figures set the learners side by side, so they come last, with the summary."""
        manifest, checksum = sweep.manifest, cache(_checksum)
        figures = cache(
            lambda scenario: {path.name: path for path in pictures(self.folder, scenario).values()}
        )

        def attach(run: StoredRun, artifacts: dict[str, Path]) -> None:
            edition = digest({name: checksum(path) for name, path in artifacts.items()})
            if artifacts and run.tags.get(FIGURES) != edition:
                for name, path in artifacts.items():
                    self.store.attach(run, name, path)
                self._tag(run, {FIGURES: edition})

        for pair in manifest.pairs:
            if pair.id not in self.published:
                self.add(pair)
            attach(self.parents[pair.id], figures(pair.scenario))
        key = digest(LAYOUT, manifest.digest())
        summary = self._parent(self.summary_owner, key)
        if not (summary and _is_written(summary)):
            tags = {OWNER: self.summary_owner, KEY: key, ORDER: "0"}
            summary = self._write(summary, self.planner.summary(sweep), tags)
        attach(summary, summary_files(self.folder, manifest))
        self.front_page.finish(summary.id)

    def abandon(self) -> None:
        """The sweep was stopped, so nothing is running."""
        for run in self.parents.values():
            if run.status == "RUNNING":
                self._set_status(run, "KILLED", run.start)

    def _parent(self, owner: str, key: str) -> StoredRun | None:
        """The owner's run, unless it has other contents: a parameter cannot change."""
        if owner in self.parents and self.parents[owner].tags.get(KEY) not in (key, OPEN):
            self._delete(self.parents.pop(owner))
        return self.parents.get(owner)

    def _open(self, pair: PairRecord) -> StoredRun:
        tags = {OWNER: pair.id, KEY: OPEN, ORDER: self.planner.order(pair)}
        self.parents[pair.id] = self._write(None, self.planner.heading(pair), tags)
        return self.parents[pair.id]

    def _trial(self, pair: PairRecord, key: str, trial: TrialRecord, tags: dict[str, Any]) -> None:
        run = self.trials[pair.id].get(key)
        if run and _is_written(run):
            self._tag(run, tags)
        else:
            tags = {OWNER: pair.id, KEY: key, "chosen": False} | tags
            self.trials[pair.id][key] = self._write(run, self.planner.run(pair, trial), tags)

    def _write(self, run: StoredRun | None, plan: RunPlan, tags: dict[str, Any]) -> StoredRun:
        """MLflow's duration is the end less the start, so the end is set by the computing time."""
        tags, duration = texts(plan.tags | tags), round(1000 * plan.seconds)
        if run is None:
            start = int(1000 * time.time()) - duration
            run = StoredRun(
                self.store.create(text(plan.name, MOST_NAME_LENGTH), start, tags), start, "RUNNING", {}
            )
        else:
            self.store.tag(run, tags)
        run.tags |= {key: tags[key] for key in WATCHED if key in tags}
        self.store.log(run, texts(plan.parameters), plan.points)
        for name, content in plan.tables.items():
            with tempfile.TemporaryDirectory() as scratch:
                Path(scratch, name).write_text(content, encoding="utf-8")
                self.store.attach(run, name, Path(scratch, name))
        if plan.status != "RUNNING":
            self._set_status(run, plan.status, run.start + duration)
        return run

    def _tag(self, run: StoredRun, tags: dict[str, Any]) -> None:
        if changed := {key: value for key, value in texts(tags).items() if run.tags.get(key) != value}:
            self.store.tag(run, changed)
            run.tags |= changed

    def _set_status(self, run: StoredRun, status: str, end: int | None = None) -> None:
        self.store.set_status(run, status, end)
        run.status = status

    def _delete(self, run: StoredRun) -> None:
        if run.status == "RUNNING":
            self._set_status(run, "KILLED", run.start)
        self.store.delete(run)


def _is_written(run: StoredRun) -> bool:
    return run.status in ("FINISHED", "FAILED")


def _checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
