"""Solving a sweep's scenarios before its trials run. Each is solved once, and kept in the results folder.

A scenario with exact regret takes moments, and is solved here. Any other needs a baseline, which may take a
search of many seconds, so those are computed on the cluster.
"""

import json
import math
from contextlib import closing
from typing import Any

import numpy as np

from exobench import policies
from exobench.baselines import BASELINE_REVISION
from exobench.errors import InputError
from exobench.scenario_arrays import label_texts, scenario_arrays
from exobench.wording import counted
from sweeps.execution.jobs import Job, Workload
from sweeps.execution.progress import Progress, say
from sweeps.execution.worker.tasks import Arrays
from sweeps.execution.worker.trial import solve_scenario
from sweeps.presets import frozen_scenario_file
from sweeps.spec.scenario_entries import ScenarioEntry
from tracking.store import files
from tracking.store.folder import Folder
from tracking.store.manifest import BaselineRecord, ScenarioRecord

HEURISTICS_REVISION = 2  # raise it when a fix changes the best heuristics on tables, or their warnings


class SolvedScenarios:
    """The files of a sweep's scenarios.

    Args:
        folder: The results folder.
        entries: The scenarios.
        keep: Whether to write what is solved to the folder.

    Attributes:
        missing: The entries whose baselines have yet to be computed, by `compute`.
    """

    def __init__(self, folder: Folder, entries: list[ScenarioEntry], keep: bool = True) -> None:
        self._folder = folder
        self._keep = keep
        self._records: dict[ScenarioEntry, ScenarioRecord] = {}
        self._baselines: dict[ScenarioEntry, Arrays] = {}
        self.missing = [entry for entry in entries if not self._load(entry)]

    def record(self, entry: ScenarioEntry) -> ScenarioRecord:
        """The record of `entry` for the manifest."""
        return self._records[entry]

    def trial_inputs(self, entry: ScenarioEntry) -> dict[str, Any]:
        """The further keywords that `run_trial` needs on the scenario of `entry`."""
        return {"baseline": self._baselines[entry]} if self._baselines[entry] else {}

    def compute(self, workers: int | None) -> None:
        """Compute the `missing` baselines on the connected cluster, with at most so many `workers`."""
        from sweeps.execution.scheduling.pool import Pool  # imports Ray

        say(f"Computing {counted(len(self.missing), 'baseline')}.")
        jobs = {_job(entry): entry for entry in self.missing}
        errors = []
        with (
            closing(Pool(workers, [job.workload for job in jobs])) as pool,
            Progress(len(jobs), "baselines") as progress,
        ):
            for job in jobs:
                pool.add(job)
            while jobs:
                for job in pool.collect(timeout=0.5):
                    entry = jobs.pop(job)
                    if job.error:
                        log = self._folder.write_log(job.key, job.ordered_results()[0].output, afresh=True)
                        errors.append(f"{entry.scenario.name}: {job.error} (see {self._folder.path / log})")
                    else:
                        self.store(entry, job.ordered_results()[0].arrays)
                progress.show(len(self.missing) - len(jobs), None)
        if errors:
            others = f" So did {len(errors) - 1} more." if len(errors) > 1 else ""
            raise InputError(f"a baseline failed, on {errors[0]}.{others} The others are kept.")
        self.missing = []

    def _load(self, entry: ScenarioEntry) -> bool:
        """Read the entry's file, or solve it here if that is quick. Return whether it is now known."""
        scenario = entry.scenario
        key = scenario_key(entry)
        stored = files.read_arrays(self._folder.scenario_file(key))
        facts = json.loads(stored["facts"].item()) if "facts" in stored else {}
        if scenario.has_signed_regret:
            if frozen := files.read_arrays(frozen_scenario_file(key)):
                self.store(entry, frozen)
            elif facts and str(stored.get("method")) == _method(entry):
                self._accept(entry, stored)
            return entry in self._records
        is_outdated = bool(scenario.references) and str(stored.get("method")) != _method(entry)
        if is_outdated or not facts.keys() >= {"optimal", *scenario.references}:
            arrays = scenario_arrays(scenario)
            arrays["facts"] = np.array(
                json.dumps(_keeping_last_digits(json.loads(arrays["facts"].item()), facts))
            )
            self.store(entry, arrays)
        else:
            self._accept(entry, stored)
        return True

    def store(self, entry: ScenarioEntry, arrays: Arrays) -> None:
        """Keep the `arrays` that solving `entry` gave."""
        arrays = arrays | {"method": np.array(_method(entry))}
        if self._keep:
            files.write_arrays(self._folder.scenario_file(scenario_key(entry)), arrays)
        self._accept(entry, arrays)

    def _accept(self, entry: ScenarioEntry, arrays: Arrays) -> None:
        self._baselines[entry] = policies.unnested("baseline", arrays)
        self._records[entry] = _record(entry, arrays)


def scenario_key(entry: ScenarioEntry) -> str:
    """The name of the file of `entry` in `scenarios/`."""
    scenario = entry.scenario
    return files.digest(entry.identity, label_texts(scenario), scenario.notes, scenario.reference_actions)


def _method(entry: ScenarioEntry) -> str:
    """What the file depends on beside its key. The warnings depend on which caps are defaults."""
    scenario = entry.scenario
    terms = [HEURISTICS_REVISION, scenario.default_caps and sorted(scenario.default_caps.values)]
    return json.dumps([*terms, BASELINE_REVISION] if scenario.has_signed_regret else terms)


def _job(entry: ScenarioEntry) -> Job:
    workload = Workload(
        name="baseline", scenario=entry.scenario, scenario_code=entry.code, needs_references=True
    )
    return Job(workload=workload, key=scenario_key(entry), function=solve_scenario, about="")


def _record(entry: ScenarioEntry, arrays: Arrays) -> ScenarioRecord:
    scenario = entry.scenario
    facts = json.loads(arrays["facts"].item())
    if scenario.runs_on_graph:  # the first release's files do not list them
        references = {name: list(each.grid) for name, each in scenario.references.items()}
        references |= {name: [] for name in scenario.reference_actions}
    else:
        references = json.loads(arrays["references"].item())
    if stored := policies.unnested("baseline", arrays):
        value, error = stored["value"].tolist()
        parameters = {name: each.item() for name, each in policies.unnested("parameters", stored).items()}
        baseline = BaselineRecord(name=str(stored["name"]), value=value, se=error, parameters=parameters)
    else:
        baseline = BaselineRecord(name="optimal", value=facts["optimal"])
    return ScenarioRecord(
        name=scenario.name,
        key=scenario_key(entry),
        fingerprint=entry.identity,
        built_in=entry.built_in,
        episodes=entry.episodes,
        baseline=baseline,
        facts=facts,
        references=references,
        settings=entry.settings,
        factors=entry.factors,
        group=entry.group,
        has_signed_regret=scenario.has_signed_regret,
        is_scored_exactly=scenario.is_scored_exactly,
        learns_on_tables=scenario.learns_on_tables,
        periods=scenario.periods,
        update_every=scenario.update_every,
        is_backtest=scenario.law.is_recorded,
    )


def _keeping_last_digits(facts: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    """The new facts, but with each stored figure that differs from its new value only by rounding."""
    return facts | {
        key: old
        for key, old in stored.items()
        if isinstance(old, float) and math.isclose(old, facts.get(key, math.nan), rel_tol=1e-10)
    }
