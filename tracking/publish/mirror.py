"""Making an MLflow experiment show what a results folder holds.

The experiment has a result run for each pair (a scenario with a learner), that pair's tuning trials nested
under it, and one summary run. Every step can be interrupted and repeated without doubling a run.

Copies of a results folder may publish to the same server. They share the runs that they have in common, and
each result lists the copies that use it. It is removed only when the last of them no longer does.
"""

from collections import defaultdict
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from exobench.wording import counted
from tracking.analysis import tuning_findings
from tracking.analysis.finished import FinishedSweep
from tracking.publish.contents.names import as_text
from tracking.publish.contents.runs import CONTENTS_VERSION, RunBuilder, summary_files
from tracking.publish.experiment_page import ExperimentPage
from tracking.publish.outdated_runs import DELETED, KEPT, OutdatedRuns, Subject
from tracking.publish.run_writer import RunWriter
from tracking.publish.stores.base import Store, StoredRun
from tracking.publish.tags import (
    ARTIFACTS_HASH,
    CONTENT_HASH,
    FOLDER_COPIES,
    KIND,
    PAIR_ID,
    PARENT_RUN,
    SORT_ORDER,
)
from tracking.reports.figures.paths import pictures
from tracking.store.files import digest
from tracking.store.folder import Folder
from tracking.store.manifest import TUNING_SCENARIOS, Manifest, PairRecord, TrialRecord

STILL_TUNING = "open"  # takes the place of a result's content hash until its pair has finished


def experiment_name(manifest: Manifest) -> str:
    """Return the name that a new experiment gets for the sweep in `manifest`."""
    return as_text(manifest.name, 490)


class Mirror:
    """Keeps one experiment up to date while a sweep runs. Creating it removes the runs of earlier plans.

    Args:
        folder: The results folder.
        manifest: The sweep's plan. Its pairs need not have finished.
        store: Where the runs go.
    """

    def __init__(self, folder: Folder, manifest: Manifest, store: Store) -> None:
        name = experiment_name(manifest)
        experiment_tags = store.open_experiment(name)
        self.folder = folder
        self.store = store
        self.builder = RunBuilder(folder, manifest, store.experiment_id)
        self.page = ExperimentPage(store, self.builder, name, experiment_tags)
        self._writer = RunWriter(store)
        self._outdated = OutdatedRuns(self._writer)
        self._copy_id = folder.copy_id()
        self._summary_id = digest("summary", manifest.plan_digest())
        self._planned = {*manifest.planned, self._summary_id}
        self._finished_pairs: set[str] = set()
        self._left_from_release = 0
        self._parents: dict[str, StoredRun] = {}  # the results and the summary, by pair id
        found = store.runs(with_trials=False)
        for run in sorted(found, key=lambda run: run.start):
            if self._is_planned(run):
                self._parents.setdefault(run.tags[PAIR_ID], run)
        if len(self._parents) < len(found) or store.revived_runs:
            self._trials = self._sort_out_runs()

    @cached_property
    def _trials(self) -> dict[str, dict[str, StoredRun]]:
        """The tuning trials, by pair id and content hash. Listing them is slow on a server, so it is lazy."""
        return self._sort_out_runs()

    def _is_planned(self, run: StoredRun) -> bool:
        return run.tags.get(PAIR_ID) in self._planned and run.tags.get(CONTENT_HASH) not in (KEPT, DELETED)

    def _sort_out_runs(self) -> dict[str, dict[str, StoredRun]]:
        """Return the planned trials, and remove duplicates and the runs of earlier plans."""
        trials: dict[str, dict[str, StoredRun]] = defaultdict(dict)
        runs = {run.id: run for run in self.store.runs(with_trials=True)}
        current_parents = {run.id for run in self._parents.values()}
        # Trials go first: after an interruption, only a leftover result makes us look for leftover trials.
        for run in sorted(runs.values(), key=lambda run: (run.tags.get(KIND) != "trial", run.start)):
            if run.id in current_parents:
                continue
            if not self._is_planned(run):
                self._stop_using(run, runs.get(run.tags.get(PARENT_RUN, ""), run))
            elif (
                run.tags.get(KIND) == "trial" and run.tags.get(CONTENT_HASH) not in trials[run.tags[PAIR_ID]]
            ):
                trials[run.tags[PAIR_ID]][run.tags.get(CONTENT_HASH, "")] = run
            else:
                self._outdated.add(run)
        return trials

    def _stop_using(self, run: StoredRun, parent: StoredRun) -> None:
        """Remove a run of another plan, unless another copy of the folder may still use it or its parent."""
        copies = _copies(parent)
        if not self.store.is_shared or copies == [self._copy_id] or run.tags.get(CONTENT_HASH) == DELETED:
            self._outdated.add(run)
        elif run is parent and self._copy_id in copies:
            copies.remove(self._copy_id)
            self._writer.update_tags(run, {FOLDER_COPIES: " ".join(copies)})
        elif not copies:
            self._left_from_release += 1

    def add_trial(self, pair: PairRecord, number: int, trial: TrialRecord) -> None:
        """Publish the tuning `trial` with this `number`, while its `pair` is still being tuned."""
        parent = self._parents.get(pair.id) or self._start_result(pair, self._parent_tags(pair.id))
        if parent.status == "KILLED":
            self._writer.set_status(parent, "RUNNING")
        self._writer.update_tags(parent, self._parent_tags(pair.id))
        self._publish_trial(
            pair, trial, self.builder.content_hash(pair, number, trial), {PARENT_RUN: parent.id}
        )
        self.page.add_charts(pair, trial)

    def add(self, pair: PairRecord) -> None:
        """Publish a finished `pair`. Its result is completed last, so a complete one has all its trials."""
        hashes = [self.builder.content_hash(pair, number, trial) for number, trial in enumerate(pair.trials)]
        as_good = [trial.as_good for trial in pair.trials]
        result_hash = digest(hashes, self.builder.content_hash(pair, -1, pair.result), as_good)
        tags = self._parent_tags(pair.id) | {SORT_ORDER: self.builder.sort_order(pair, pair.result)}
        result = self._reusable_parent(pair.id, result_hash)
        if not (result and result.is_complete and self.store.lists_slowly) or self._outdated.waiting:
            for outdated in self._trials[pair.id].keys() - set(hashes):
                self._outdated.add(self._trials[pair.id].pop(outdated))
            for content_hash, trial in zip(hashes, pair.trials, strict=True):
                result = result or self._start_result(pair, tags)
                outcome = {"chosen": trial.settings == pair.result.settings, "sees_x": pair.sees_exogenous}
                self._publish_trial(pair, trial, content_hash, {PARENT_RUN: result.id} | outcome)
        tags[CONTENT_HASH] = result_hash
        if result and result.is_complete:
            self._writer.update_tags(result, tags)
        else:
            result = self._writer.write(result, self.builder.trial_run(pair, pair.result), tags)
        self._parents[pair.id] = result
        self._outdated.hand_over(Subject("result", as_text(pair.scenario), as_text(pair.learner)), result)
        self.page.add_result(pair)
        self._finished_pairs.add(pair.id)

    def finish(self, sweep: FinishedSweep) -> None:
        """Publish whatever is still missing of the finished `sweep`, with its figures and its summary run."""
        manifest = sweep.manifest

        @cache
        def figures(scenario: str) -> dict[str, Path]:
            if scenario == TUNING_SCENARIOS:
                return {path.name: path for path in (self.folder.path / "figures").glob("tuning.*.png")}
            return {path.name: path for path in pictures(self.folder, scenario).values()}

        for pair in manifest.searches:
            if pair.id not in self._finished_pairs:
                self.add(pair)
            self._attach(self._parents[pair.id], figures(pair.scenario))
        content_hash = digest(CONTENTS_VERSION, manifest.digest())
        tags = self._parent_tags(self._summary_id) | {CONTENT_HASH: content_hash, SORT_ORDER: "0"}
        summary = self._reusable_parent(self._summary_id, content_hash)
        if summary and summary.is_complete:
            self._writer.update_tags(summary, tags)
        else:
            summary = self._writer.write(summary, self.builder.summary_run(sweep), tags)
        self._outdated.hand_over(Subject("summary"), summary)
        self._attach(summary, summary_files(self.folder, manifest))
        self.page.finish(summary.id)

    def abandon(self) -> None:
        """Mark the unfinished results as KILLED, because the sweep was stopped."""
        for run in self._parents.values():
            self._writer.stop(run)

    def notices(self) -> list[str]:
        """Return messages for the user about runs that stay in MLflow though the sweep no longer has them."""
        notices = []
        if kept := self._outdated.newly_kept:
            notices.append(
                f"MLflow keeps {counted(kept, 'run')} that you edited and that this sweep no longer has. "
                "Look for 'outdated' in the column 'warnings'."
            )
        if self._left_from_release:
            notices.append(
                f"MLflow keeps {counted(self._left_from_release, 'run')} from exobench 0.1 that this sweep "
                "no longer has, in case another copy of the folder uses them. You can delete them in MLflow."
            )
        return notices

    def _parent_tags(self, pair_id: str) -> dict[str, Any]:
        """The tags that tie a result or the summary to its pair, and to the copies that use it."""
        existing = self._parents.get(pair_id) if self.store.is_shared else None
        copies = dict.fromkeys([*(_copies(existing) if existing else []), self._copy_id])
        return {PAIR_ID: pair_id, FOLDER_COPIES: " ".join(copies)}

    def _reusable_parent(self, pair_id: str, content_hash: str) -> StoredRun | None:
        """The existing result or summary. One with other contents is removed instead."""
        existing = self._parents.get(pair_id)
        if existing and existing.tags.get(CONTENT_HASH) not in (content_hash, STILL_TUNING):
            self._trials  # noqa: B018 (list the runs now, or this one would be removed a second time)
            self._outdated.add(self._parents.pop(pair_id))
        return self._parents.get(pair_id)

    def _start_result(self, pair: PairRecord, tags: dict[str, Any]) -> StoredRun:
        tags = tags | {CONTENT_HASH: STILL_TUNING, SORT_ORDER: self.builder.sort_order(pair, pair.result)}
        self._parents[pair.id] = self._writer.write(None, self.builder.empty_run(pair), tags)
        return self._parents[pair.id]

    def _publish_trial(
        self, pair: PairRecord, trial: TrialRecord, content_hash: str, tags: dict[str, Any]
    ) -> None:
        run = self._trials[pair.id].get(content_hash)
        if run and run.is_complete:
            self._writer.update_tags(run, tags)
        else:
            initial = {
                PAIR_ID: pair.id,
                CONTENT_HASH: content_hash,
                FOLDER_COPIES: self._copy_id,
                SORT_ORDER: self.builder.sort_order(pair, trial),
                "chosen": False,
            }
            run = self._writer.write(run, self.builder.trial_run(pair, trial), initial | tags)
            self._trials[pair.id][content_hash] = run
        if self._outdated.waiting:
            tuned = tuning_findings.described(trial.settings, pair.searched)
            self._outdated.hand_over(
                Subject("trial", *map(as_text, (pair.scenario, pair.learner, tuned))), run
            )

    def _attach(self, run: StoredRun, artifacts: dict[str, Path]) -> None:
        """A run that several copies share keeps the figures of the one that published it."""
        if _copies(run)[0] == self._copy_id or ARTIFACTS_HASH not in run.tags:
            self._writer.update_artifacts(run, artifacts)


def _copies(run: StoredRun) -> list[str]:
    """The ids of the folder's copies that use a run. Runs of exobench 0.1 list none."""
    return run.tags.get(FOLDER_COPIES, "").split()
