"""What MLflow shows: a run for each pair with its trials under it, and a summary. All use the same keys."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tracking.analysis import statistics, tuning_findings
from tracking.reports.figures.palette import learner_styles
from tracking.reports.figures.paths import pictures
from tracking.reports.tables import final_table
from tracking.reports.tables.table import markdown_text
from tracking.store import files
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord

TRIAL_POINTS = 11


@dataclass
class RunPlan:
    key: str  # changes with the run's contents
    owner: str  # the id of the pair, or for the summary the digest of the sweep's plan
    name: str
    description: str
    parameters: dict[str, Any]
    tags: dict[str, Any]
    metrics: dict[str, float] = field(default_factory=dict)
    artifacts: dict[str, Path] = field(default_factory=dict)  # known once the report is written
    parent: str | None = None  # its key
    failed: bool = False
    curves_of: tuple[PairRecord, TrialRecord] | None = None


def curves(folder: Folder, manifest: Manifest, run: RunPlan) -> Iterator[tuple[str, float, int]]:
    """(key, mean over seeds, episode). Every episode for a result, and a few for a tuning trial."""
    if run.curves_of is None or run.curves_of[1].estimate is None:
        return
    pair, trial = run.curves_of
    values = folder.values(trial.key, run.curves_of[1].estimate.seeds)
    regret = statistics.regret_curves(values, manifest.scenario(pair.scenario))
    episodes = np.arange(values.shape[1])
    if run.parent:
        episodes = np.unique(np.linspace(0, episodes[-1], TRIAL_POINTS).round().astype(int))
    for key, curve in [("regret", regret.mean(axis=0)), ("value", values.mean(axis=0))]:
        yield from ((key, float(curve[episode]), episode + 1) for episode in episodes.tolist())


def _run(manifest: Manifest, pair: PairRecord, trial: TrialRecord, kind: str, **rest: Any) -> RunPlan:
    scenario = manifest.scenario(pair.scenario)
    where = {"scenario": pair.scenario, "learner": pair.learner, "kind": kind}
    parameters = {name: tuning_findings.written(value) for name, value in trial.settings.items()}
    metrics = {name: scenario.facts[name] for name in ("optimal", "effective_dimension")}
    if trial.estimate:
        metrics |= trial.estimate.model_dump(exclude={"seeds"}, exclude_none=True)
    scale = trial.settings.get("scale")
    if isinstance(scale, int | float) and scale > 0:
        metrics["log10_scale"] = round(math.log10(scale), 6)
        parameters["log10_scale"] = f"{metrics['log10_scale']:g}"
    seeds = {"seeds": trial.estimate.seeds if trial.estimate else manifest.seeds, "seed": manifest.seed}
    setting = {
        "episodes": scenario.episodes,
        "objective": scenario.objective,
        "feedback": scenario.facts["feedback"],
    }
    marks = {"state": trial.state, "sees_x": pair.sees_exogenous, "error": trial.error or None}
    return RunPlan(
        owner=pair.id,
        parameters=parameters | where | seeds | setting,
        tags=where | marks,
        metrics=metrics,
        failed=trial.state == "failed",
        curves_of=(pair, trial),
        **rest,
    )


def _description(manifest: Manifest, pair: PairRecord, trial: TrialRecord, purpose: str) -> str:
    chosen = tuning_findings.described(trial.settings, pair.searched)
    lines = [f"{pair.learner} on {pair.scenario}{f' with {chosen}' if chosen else ''}."]
    if trial.estimate is None:
        lines.append(f"Failed: {trial.error}")
    else:
        objective = manifest.scenario(pair.scenario).objective
        lines.append(f"Means over {trial.estimate.seeds} {purpose} seeds.")
        lines.append(
            f"By episode, 'value' is the policy's exact expected {objective} and 'regret' is cumulative."
        )
    if trial.state == "pruned":
        lines.append("Pruned: it was unlikely to win.")
    if trial is pair.result:
        if as_good := tuning_findings.as_good_range(pair):
            lines.append(f"As good: {as_good}.")
        lines += [f"Warning: {warning}." for warning in tuning_findings.warnings(pair)]
        if pair.sees_exogenous:
            lines.append("This learner sees the exogenous value x.")
    return markdown_text(" ".join(lines))


def pair_runs(folder: Folder, manifest: Manifest, pair: PairRecord) -> list[RunPlan]:
    """The result first, then its tuning trials."""
    figures = {path.name: path for path in pictures(folder, pair.scenario).values()}
    name, key = f"{pair.scenario} / {pair.learner}", pair.digest()
    description = _description(manifest, pair, pair.result, "fresh")
    artifacts = figures | {"sweep.yaml": folder.path / manifest.sweep_file}
    runs = [
        _run(
            manifest,
            pair,
            pair.result,
            "result",
            key=key,
            name=name,
            description=description,
            artifacts=artifacts,
        )
    ]
    runs[0].tags["mlflow.runColor"] = learner_styles(manifest.learners)[pair.learner]["color"]
    for number, trial in enumerate(pair.trials):
        point = tuning_findings.described(trial.settings, pair.searched)
        if trial.state == "pruned":
            point += ", pruned"
        run = _run(
            manifest,
            pair,
            trial,
            "trial",
            key=f"{key}/{number}",
            name=f"{point} ({name})",
            description=_description(manifest, pair, trial, "tuning"),
            artifacts={name: path for name, path in figures.items() if name == "tuning.png"},
            parent=key,
        )
        run.tags["chosen"] = trial.settings == pair.result.settings
        runs.append(run)
    return runs


def summary_run(folder: Folder, manifest: Manifest) -> RunPlan:
    paths = [
        folder.path / name
        for name in ("report.html", "summary.csv", "trials.csv", "sweep.json", *manifest.record)
    ]
    paths += [path for name in ("tables", "figures") for path in sorted((folder.path / name).rglob("*"))]
    return RunPlan(
        key=files.digest("summary", manifest.digest()),
        owner=manifest.plan_digest(),
        name="summary",
        description=f"The report and the tables are under Artifacts.\n\n{final_table.markdown(manifest)}",
        parameters={"kind": "summary", "seeds": manifest.seeds, "seed": manifest.seed},
        tags={"kind": "summary"},
        artifacts={path.relative_to(folder.path).as_posix(): path for path in paths if path.is_file()},
    )
