"""A run for each pair's result, with its tuning trials under it, and a summary."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracking.analysis import leaderboard, tuning_findings
from tracking.analysis.finished import FinishedSweep
from tracking.publish.contents import descriptions, views
from tracking.publish.contents.curves import mean_curves, points
from tracking.publish.contents.names import keys_for, log_key
from tracking.publish.stores.base import NOTE, Point
from tracking.reports.figures.palette import learner_styles
from tracking.store import files
from tracking.store.folder import Folder
from tracking.store.manifest import Estimate, Manifest, PairRecord, ScenarioRecord, TrialRecord

LAYOUT = 2  # raise it when runs get other contents, so that published ones are replaced
TRIAL_POINTS = 11
PARAMETERS = {
    "scenario",
    "learner",
    "kind",
    "episodes",
    "objective",
    "feedback",
    "seeds",
    "seed",
    "log10_scale",
}
METRICS = {"regret", "value", "optimal", "effective_dimension", *Estimate.model_fields}


@dataclass
class RunPlan:
    name: str
    parameters: dict[str, Any]
    tags: dict[str, Any]
    points: list[Point] = field(default_factory=list)
    tables: dict[str, str] = field(default_factory=dict)  # artifacts, by file name
    status: str = "FINISHED"
    seconds: float = 0.0


class RunPlanner:
    def __init__(self, folder: Folder, manifest: Manifest, experiment: str) -> None:
        self.folder, self.manifest, self.experiment = folder, manifest, experiment
        self.styles = learner_styles(manifest.learners)
        self.versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
        self.places = {scenario.name: place for place, scenario in enumerate(manifest.scenarios, 1)}
        # A key means one thing in the whole sweep. A learner's parameter keeps its name before a scenario's.
        of_learners = {name for entry in manifest.sweep["learners"] for name in entry}
        of_scenarios = {name for scenario in manifest.scenarios for name in _own_settings(scenario)}
        self.setting_keys = keys_for(of_scenarios, PARAMETERS | of_learners, "scenario")
        self.parameters = {each.name: self._scenario_parameters(each) for each in manifest.scenarios}
        self._digests = {name: files.digest(LAYOUT, each) for name, each in self.parameters.items()}

    def _scenario_parameters(self, scenario: ScenarioRecord) -> dict[str, Any]:
        settings = {self.setting_keys[name]: value for name, value in _own_settings(scenario).items()}
        ours = {"objective": scenario.objective, "seed": self.manifest.seed}
        return settings | ours | _common_settings(scenario)

    def _parameter_keys(self, trial: TrialRecord) -> dict[str, str]:
        return keys_for(trial.settings, {*PARAMETERS, *self.setting_keys.values()}, "parameter")

    def trial_key(self, pair: PairRecord, number: int, trial: TrialRecord) -> str:
        """Changes with the run's contents, and is the same before and after the pair has finished."""
        outcome = trial.state, trial.error, trial.unfit, trial.estimate and trial.estimate.model_dump()
        return files.digest(self._digests[pair.scenario], pair.id, number, trial.key, outcome)

    def order(self, pair: PairRecord) -> str:
        """Text that sorts by scenario, and then by regret. MLflow sorts by one key only."""
        estimate = pair.result.estimate
        size = f"{2000 + math.asinh(estimate.regret_mean):.12f}" if estimate else "none"
        return f"{self.places[pair.scenario]:06d} {size}"

    def charts(self, pair: PairRecord, trial: TrialRecord) -> list[views.View]:
        keys = self._parameter_keys(trial)
        tuning = [
            views.regret_against(pair.scenario, name, keys[name], name in pair.log_scaled)
            for name in pair.searched
            if name in keys
        ]
        return [views.regret_curves(pair.scenario), *tuning]

    def heading(self, pair: PairRecord, kind: str = "result") -> RunPlan:
        """What is known of a pair's runs before any has ended."""
        where = {"scenario": pair.scenario, "learner": pair.learner, "kind": kind}
        marks = {"sees_x": pair.sees_exogenous, "estimated": pair.estimated, "versions": self.versions}
        colour = self.styles[pair.learner]["color"]
        looks = {views.SCENARIO: files.slug(pair.scenario), "mlflow.runColor": colour}
        name = f"{pair.scenario} / {pair.learner}"
        shown = f"{name} (estimated)" if pair.estimated else name
        return RunPlan(shown, self.parameters[pair.scenario] | where, where | marks | looks, status="RUNNING")

    def run(self, pair: PairRecord, trial: TrialRecord) -> RunPlan:
        """Of the pair's result, or of one of its tuning trials."""
        is_result, scenario = trial is pair.result, self.manifest.scenario(pair.scenario)
        run, keys = self.heading(pair, "result" if is_result else "trial"), self._parameter_keys(trial)
        run.status, run.seconds = "FAILED" if trial.state == "failed" else "FINISHED", trial.seconds or 0.0
        metrics, names = _metrics(scenario, pair, trial), list(keys.items())
        run.parameters |= {key: trial.settings[name] for name, key in keys.items()}
        run.parameters["seeds"] = trial.estimate.seeds if trial.estimate else self.manifest.seeds
        if "log10_scale" in metrics:
            run.parameters["log10_scale"] = f"{metrics['log10_scale']:g}"
        run.points = [(key, value, 0) for key, value in metrics.items()]
        if trial.estimate:
            curves, logged = mean_curves(self.folder, trial.key, trial.estimate.seeds, scenario)
            logged_keys = keys_for(logged, {*METRICS, *metrics}, "logged")
            curves |= {key: logged[name] for name, key in logged_keys.items()}
            run.points += points(curves, None if is_result else TRIAL_POINTS)
            names += logged_keys.items()
        point = tuning_findings.described(trial.settings, pair.searched)
        tags = {
            "state": trial.state,
            "tuned": point,
            "error": trial.error,
            "unfit": trial.unfit,
            "log": trial.log,
        }
        run.tags |= {key: value for key, value in tags.items() if value}
        run.tags[NOTE] = descriptions.of_trial(self.manifest, pair, trial, names)
        if is_result:
            links = ", ".join(view.link(self.experiment) for view in self.charts(pair, trial))
            run.tags[NOTE] = f"Charts: {links}.\n\n{run.tags[NOTE]}"
        else:
            run.name = f"{point}, pruned ({run.name})" if trial.state == "pruned" else f"{point} ({run.name})"
        return run

    def summary(self, sweep: FinishedSweep) -> RunPlan:
        board, manifest = leaderboard.rank(sweep), sweep.manifest
        table = {"columns": leaderboard.Standing._fields, "data": board.standings}
        tags = {"kind": "summary", "versions": self.versions, NOTE: descriptions.of_summary(manifest, board)}
        tags["mlflow.loggedArtifacts"] = json.dumps([{"path": "leaderboard.json", "type": "table"}])
        parameters = {"kind": "summary", "seeds": manifest.seeds, "seed": manifest.seed}
        return RunPlan("summary", parameters, tags, tables={"leaderboard.json": json.dumps(table)})


def summary_files(folder: Folder, manifest: Manifest) -> dict[str, Path]:
    names = "report.html", "leaderboard.csv", "summary.csv", "trials.csv", "sweep.json", *manifest.record
    paths = [folder.path / name for name in names]
    paths += [path for name in ("tables", "figures") for path in sorted((folder.path / name).rglob("*"))]
    return {path.relative_to(folder.path).as_posix(): path for path in paths if path.is_file()}


def _common_settings(scenario: ScenarioRecord) -> dict[str, Any]:
    return {"episodes": scenario.episodes, "feedback": scenario.facts["feedback"]}


def _own_settings(scenario: ScenarioRecord) -> dict[str, Any]:
    common = _common_settings(scenario).items()
    return {name: value for name, value in scenario.settings.items() if (name, value) not in common}


def _metrics(scenario: ScenarioRecord, pair: PairRecord, trial: TrialRecord) -> dict[str, float]:
    metrics = {name: scenario.facts[name] for name in ("optimal", "effective_dimension")}
    if trial.estimate:
        metrics |= trial.estimate.model_dump(exclude={"seeds"})
    for name in ("scale", *pair.log_scaled):
        if isinstance(value := trial.settings.get(name), int | float) and value > 0:
            metrics[log_key(name)] = round(math.log10(value), 6)
    return {key: float(value) for key, value in metrics.items() if value is not None}
