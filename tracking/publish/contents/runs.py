"""What each MLflow run holds: the result of a pair, one of its tuning trials, or the sweep's summary."""

import json
import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tracking.analysis import leaderboard, tuning_findings
from tracking.analysis.finished import FinishedSweep
from tracking.analysis.references import column_lengths
from tracking.publish.contents import descriptions, views
from tracking.publish.contents.curves import mean_curves, metric_points
from tracking.publish.contents.names import keys_for, log_key
from tracking.publish.stores.base import MetricPoint
from tracking.publish.tags import DESCRIPTION, KIND, RUN_COLOUR, SCENARIO_SLUG, WARNINGS
from tracking.reports.figures.palette import learner_styles
from tracking.store import files
from tracking.store.folder import Folder
from tracking.store.manifest import (
    TUNING_SCENARIOS,
    Estimate,
    Manifest,
    PairRecord,
    ScenarioRecord,
    TrialRecord,
)

CONTENTS_VERSION = 3  # raise it when runs get other contents, so that the published ones are replaced

# The keys that exobench uses. A user's name that equals one of them gets a prefix.
RESERVED_PARAMETERS = {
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
# The figures that only a continuing run has are taken only where it has them.
_LONG_RUN_METRICS = {
    "average_mean",
    "average_se",
    "slope",
    "slope_low",
    "slope_high",
    "fill_rate",
    "drifting_seeds",
}
RESERVED_METRICS = {
    "regret",
    "value",
    "optimal",
    "effective_dimension",
    *Estimate.model_fields,
} - _LONG_RUN_METRICS


@dataclass
class RunContents:
    """Everything that one run shows, before it is converted to text and stored."""

    name: str
    parameters: dict[str, Any]
    tags: dict[str, Any]
    points: list[MetricPoint] = field(default_factory=list)
    text_artifacts: dict[str, str] = field(default_factory=dict)  # by file name
    status: str = "FINISHED"
    seconds: float = 0.0  # of computing


class RunBuilder:
    """Builds the contents of a sweep's runs.

    Args:
        folder: The results folder, from which the curves are read.
        manifest: The sweep's plan.
        experiment_id: The MLflow experiment, for the links in descriptions.
    """

    def __init__(self, folder: Folder, manifest: Manifest, experiment_id: str) -> None:
        self.folder = folder
        self.manifest = manifest
        self.experiment_id = experiment_id
        self.scenario_numbers = {
            each.name: number for number, each in enumerate(manifest.searched_scenarios, 1)
        }
        self._styles = learner_styles(manifest.learners)
        self._versions = ", ".join(f"{name} {version}" for name, version in manifest.versions.items())
        # A key means one thing in the whole sweep. If a name is used twice, the learner's parameter keeps it.
        of_learners = {name for entry in manifest.sweep["learners"] for name in entry}
        of_scenarios = {name for scenario in manifest.scenarios for name in _specific_settings(scenario)}
        self.setting_keys = keys_for(of_scenarios, RESERVED_PARAMETERS | of_learners, "scenario")
        self._parameters = {
            each.name: self._scenario_parameters(each) for each in manifest.searched_scenarios
        }
        self._hashes = {name: files.digest(CONTENTS_VERSION, each) for name, each in self._parameters.items()}

    def _scenario_parameters(self, scenario: ScenarioRecord) -> dict[str, Any]:
        settings = {self.setting_keys[name]: value for name, value in _specific_settings(scenario).items()}
        settings |= {"objective": scenario.objective, "seed": self.manifest.seed}
        return settings | _common_settings(scenario)

    def _parameter_keys(self, trial: TrialRecord) -> dict[str, str]:
        return keys_for(trial.settings, {*RESERVED_PARAMETERS, *self.setting_keys.values()}, "parameter")

    def content_hash(self, pair: PairRecord, number: int, trial: TrialRecord) -> str:
        """Return a hash of the run for `trial`, which has this `number` in `pair` (-1 for the result).

        It changes whenever the run's contents do, but not merely because the pair has finished.
        """
        estimate = trial.estimate and trial.estimate.model_dump()
        outcome = [trial.state, trial.error, trial.unfit, trial.not_trained, estimate]
        return files.digest(self._hashes[pair.scenario], pair.id, number, trial.key, outcome)

    def sort_order(self, pair: PairRecord, trial: TrialRecord) -> str:
        """Return text that sorts `trial` of `pair` by scenario and then by regret. MLflow sorts by one key.

        A run without a meaningful regret comes last in its scenario.
        """
        rank = "none"
        if trial.estimate and not trial.not_trained:
            # For any regret, negative ones too, this is a positive number with four digits before the point.
            rank = f"{2000 + math.asinh(trial.estimate.regret_mean):.12f}"
        return f"{self.scenario_numbers[pair.scenario]:06d} {rank}"

    def charts(self, pair: PairRecord, trial: TrialRecord) -> list[views.View]:
        """Return the charts for `trial` of `pair`: the regret curves, then one for each tuned parameter."""
        keys = self._parameter_keys(trial)
        against_parameters = [
            views.regret_against(pair.scenario, name, keys[name], name in pair.log_scaled)
            for name in pair.searched
            if name in keys
        ]
        scenario = self.manifest.scenario(pair.scenario)
        curves = (
            [] if pair.scenario == TUNING_SCENARIOS else [views.regret_curves(pair.scenario, scenario.length)]
        )
        return [*curves, *against_parameters]

    def empty_run(self, pair: PairRecord, kind: str = "result") -> RunContents:
        """Return a RUNNING run of this `kind`, with what is known of `pair` before any trial has ended."""
        identity = {"scenario": pair.scenario, "learner": pair.learner, KIND: kind}
        tags = identity | {
            "sees_x": pair.sees_exogenous,
            "estimated": pair.estimated,
            "versions": self._versions,
            SCENARIO_SLUG: files.slug(pair.scenario),
            RUN_COLOUR: self._styles[pair.learner]["color"],
        }
        scenario = self.manifest.scenario(pair.scenario)
        if scenario.has_signed_regret and pair.scenario != TUNING_SCENARIOS:
            tags["baseline"] = scenario.baseline.name
        name = f"{pair.scenario} / {pair.learner}{' (estimated)' if pair.estimated else ''}"
        return RunContents(name, self._parameters[pair.scenario] | identity, tags, status="RUNNING")

    def trial_run(self, pair: PairRecord, trial: TrialRecord) -> RunContents:
        """Return the complete run for `trial`, which is the result of `pair` or one of its tuning trials."""
        is_result = trial is pair.result
        scenario = self.manifest.scenario(pair.scenario)
        run = self.empty_run(pair, "result" if is_result else "trial")
        run.status = "FAILED" if trial.state == "failed" else "FINISHED"
        run.seconds = trial.seconds or 0.0

        metrics = _metrics(scenario, pair, trial)
        keys = list(self._parameter_keys(trial).items())
        run.parameters |= {key: trial.settings[name] for name, key in keys}
        run.parameters["seeds"] = trial.estimate.seeds if trial.estimate else self.manifest.seeds
        if "log10_scale" in metrics:
            run.parameters["log10_scale"] = f"{metrics['log10_scale']:g}"
        run.points = [(key, value, 0) for key, value in metrics.items()]
        if trial.estimate and pair.scenario != TUNING_SCENARIOS and (is_result or not pair.tuned_on):
            curves, logged = mean_curves(self.folder, trial.key, trial.estimate.seeds, scenario)
            logged_keys = keys_for(logged, {*RESERVED_METRICS, *metrics}, "logged")
            curves |= {key: logged[name] for name, key in logged_keys.items()}
            run.points += metric_points(
                curves, is_result, column_lengths(scenario, scenario.episodes).cumsum()
            )
            keys += logged_keys.items()

        run.tags |= self._outcome_tags(pair, trial)
        run.tags[DESCRIPTION] = descriptions.of_trial(self.manifest, pair, trial, keys)
        if trial.not_trained:
            run.name = f"{pair.scenario} / {pair.learner} (not trained here)"
        if is_result:
            links = ", ".join(view.link(self.experiment_id) for view in self.charts(pair, trial))
            run.tags[DESCRIPTION] = f"Charts: {links}.\n\n{run.tags[DESCRIPTION]}"
        else:
            run.name = (
                f"{run.tags.get('tuned', '')}{', pruned' if trial.state == 'pruned' else ''} ({run.name})"
            )
        return run

    def _outcome_tags(self, pair: PairRecord, trial: TrialRecord) -> dict[str, str]:
        tags = {
            "state": trial.state,
            "tuned": tuning_findings.described(trial.settings, pair.searched or pair.shared),
            "as_good": tuning_findings.as_good_range(pair) if trial is pair.result else "",
            WARNINGS: "; ".join(descriptions.warnings(self.manifest, pair, trial)),
            "error": trial.error,
            "unfit": trial.unfit,
            "not_trained": trial.not_trained,
            "log": trial.log,
        }
        return {key: value for key, value in tags.items() if value}

    def summary_run(self, sweep: FinishedSweep) -> RunContents:
        """Return the summary run of the finished `sweep`, which shows its leaderboard."""
        boards = leaderboard.leaderboards(sweep)
        manifest = sweep.manifest
        table = {
            "columns": leaderboard.Standing._fields,
            "data": [row for board in boards for row in board.standings],
        }
        tags = {
            KIND: "summary",
            "versions": self._versions,
            DESCRIPTION: descriptions.of_summary(manifest, boards),
            "mlflow.loggedArtifacts": json.dumps([{"path": "leaderboard.json", "type": "table"}]),
        }
        parameters = {KIND: "summary", "seeds": manifest.seeds, "seed": manifest.seed}
        return RunContents(
            "summary", parameters, tags, text_artifacts={"leaderboard.json": json.dumps(table)}
        )


def summary_files(folder: Folder, manifest: Manifest) -> dict[str, Path]:
    """Return the summary run's artifacts by name: the report in `folder`, and the record in `manifest`."""
    names = "report.html", "leaderboard.csv", "summary.csv", "trials.csv", "sweep.json", *manifest.record
    paths = [folder.path / name for name in names]
    paths += [path for name in ("tables", "figures") for path in sorted((folder.path / name).rglob("*"))]
    return {path.relative_to(folder.path).as_posix(): path for path in paths if path.is_file()}


def _common_settings(scenario: ScenarioRecord) -> dict[str, Any]:
    """The settings that every scenario has."""
    if scenario.name == TUNING_SCENARIOS:
        return {}
    return {f"{scenario.unit}s": scenario.length, "feedback": scenario.facts["feedback"]}


def _specific_settings(scenario: ScenarioRecord) -> dict[str, Any]:
    """The scenario's other settings in the sweep file."""
    common = _common_settings(scenario).items()
    return {name: value for name, value in scenario.settings.items() if (name, value) not in common}


def _metrics(scenario: ScenarioRecord, pair: PairRecord, trial: TrialRecord) -> dict[str, float]:
    """The run's metrics that are single numbers."""
    metrics = {name: scenario.facts.get(name) for name in ("optimal", "effective_dimension")}
    if scenario.has_signed_regret and scenario.name != TUNING_SCENARIOS:
        metrics |= {"baseline_value": scenario.baseline.value, "baseline_se": scenario.baseline.se}
    if trial.estimate:
        metrics |= trial.estimate.model_dump(
            exclude={"seeds"} if scenario.periods else {"seeds", "drifting_seeds"}
        )
    for name in ("scale", *pair.log_scaled):
        if isinstance(value := trial.settings.get(name), int | float) and value > 0:
            metrics[log_key(name)] = round(math.log10(value), 6)
    return {key: float(value) for key, value in metrics.items() if isinstance(value, int | float)}
