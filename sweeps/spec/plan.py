"""A sweep file, checked and resolved into the scenario-learner pairs to run."""

import os
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exobench.errors import InputError, unknown
from exobench.learners.shared.batch import NotApplicable
from exobench.limits import check_run
from exobench.problems import SCENARIOS
from sweeps.inputs.reading import errors_prefixed
from sweeps.inputs.sources import Sources
from sweeps.inputs.yaml_file import read_yaml
from sweeps.presets import presets
from sweeps.spec.learner_entries import LearnerEntry, learner_entry
from sweeps.spec.pair import Pair
from sweeps.spec.scenario_entries import ScenarioEntry, scenario_entry
from sweeps.spec.schema import Count, validated
from sweeps.spec.sweep_file import SweepFile


@dataclass(frozen=True)
class Plan:
    sweep: SweepFile
    scenarios: list[ScenarioEntry]
    learners: list[LearnerEntry]
    pairs: list[Pair]
    sources: Sources

    def resolved(self) -> dict[str, Any]:
        """A sweep file that leaves nothing to defaults or to the command line."""
        entries: dict[str, Any] = {"scenarios": self.scenarios, "learners": self.learners}
        return self.sweep.model_dump() | {
            key: [each.written for each in value] for key, value in entries.items()
        }


def _locate(sweep: str, also: list[str]) -> Path:
    if sweep in presets() and not Path(sweep).is_file():
        return presets()[sweep]
    if not os.path.exists(sweep):  # noqa: PTH110 (Path raises on a name that is too long)
        if sweep.endswith((".yaml", ".yml")) or os.sep in sweep:
            raise InputError(
                f"there is no file {sweep}. Give a sweep file, or a preset: {', '.join(presets())}."
            )
        raise unknown("name", sweep, [*presets(), *also, "FILE.yaml"])
    if Path(sweep).is_dir():
        raise InputError(
            f"{sweep} is a folder. Give a sweep file; a results folder keeps its own under record/."
        )
    return Path(sweep).absolute()


def _label(kind: str, index: int, entry: Any) -> str:
    name = entry.get("name", entry.get("learner")) if isinstance(entry, dict) else None
    return f"{kind}[{index}]" + (f" ({name})" if isinstance(name, str) and name.isprintable() else "")


def load_plan(sweep: str, seeds: int | None = None, episodes: int | None = None, to_run: bool = True) -> Plan:
    """From a preset's name or a file. Unless it is `to_run`, a scenario's name will do as well."""
    overrides = {"seeds": seeds, "episodes": episodes}
    overrides = {
        key: validated(Count, value, f"--{key}") for key, value in overrides.items() if value is not None
    }
    if sweep in SCENARIOS and not to_run:
        return _plan({"name": sweep, "scenarios": [sweep]}, Sources(Path.cwd()), to_run)
    path = _locate(sweep, also=[] if to_run else list(SCENARIOS))
    with errors_prefixed(sweep):
        sources = Sources(path.parent.resolve())
        document = read_yaml(path, sources.notes)
        if not isinstance(document, dict):
            raise InputError("a sweep file holds keys with values, among them `scenarios` and `learners`.")
        if episodes is not None and isinstance(document.get("scenarios"), list):
            for entry in (each for each in document["scenarios"] if isinstance(each, dict)):
                entry.pop("episodes", None)
        return _plan({"name": path.stem} | document | overrides, sources, to_run)


def _plan(document: dict[str, Any], sources: Sources, to_run: bool) -> Plan:
    sweep: SweepFile = validated(SweepFile, document)
    learners, scenarios = [], []
    for index, entry in enumerate(sweep.learners):
        with errors_prefixed(_label("learners", index, entry)):
            learners.append(learner_entry(entry, sources))
    for index, entry in enumerate(sweep.scenarios):
        with errors_prefixed(_label("scenarios", index, entry)):
            scenarios.append(scenario_entry(entry, sources, sweep.episodes))
            check_run(scenarios[-1].episodes, sweep.seeds)
    names = {
        "learners": [each.name for each in learners],
        "scenarios": [each.scenario.name for each in scenarios],
    }
    for kind, each in names.items():
        for name, count in Counter(each).items():
            if count > 1:
                raise InputError(f"{count} {kind} are called {name!r}. Give each its own `name`.")
    pairs = (
        [pair for entry in scenarios for pair in _pairs(entry, learners, sweep, sources)] if to_run else []
    )
    if to_run and not pairs:
        raise InputError("there is nothing to run. Under `learners`, list one that suits these scenarios.")
    return Plan(sweep, scenarios, learners, pairs, sources)


def _pairs(
    entry: ScenarioEntry, learners: list[LearnerEntry], sweep: SweepFile, sources: Sources
) -> list[Pair]:
    pairs = []
    for learner in learners:
        try:
            with errors_prefixed(f"{learner.name} on {entry.scenario.name}"):
                for point in learner.grid():
                    learner.kind.check(entry.scenario.model, entry.episodes, learner.settings(point))
        except NotApplicable as reason:
            sources.notes.append(f"Left out {reason}")
        else:
            pairs.append(Pair(entry.scenario, learner, entry.episodes, sweep))
    return pairs
