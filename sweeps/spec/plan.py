"""A sweep file, checked and resolved into the scenario-learner pairs to run."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exobench.errors import InputError, unknown
from exobench.limits import check_run
from exobench.problems import SCENARIOS
from exobench.wording import some_of
from sweeps.inputs.reading import errors_prefixed, spelled
from sweeps.inputs.sources import Sources
from sweeps.inputs.yaml_file import read_yaml
from sweeps.presets import presets
from sweeps.spec.learner_entries import POLICY_SUFFIX, LearnerEntry, learner_entry
from sweeps.spec.pair import Pair
from sweeps.spec.python_objects import as_read, as_recorded
from sweeps.spec.scenario_entries import ScenarioEntry, scenario_entries, with_episodes
from sweeps.spec.schema import Count, respelled, validated
from sweeps.spec.studies import plan_studies
from sweeps.spec.study import Study
from sweeps.spec.sweep_file import RUN_KEYS, SweepFile
from tracking.store.manifest import TUNING_SCENARIOS

SweepLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    """All that a sweep will do.

    Attributes:
        sweep: Its keys.
        scenarios: The scenarios that are reported.
        tuning_scenarios: Those on which each learner is tuned once, if any.
        learners: The learners.
        studies: The searches, each with the pairs that it is tuned and evaluated on.
        sources: The user's files.
    """

    sweep: SweepFile
    scenarios: list[ScenarioEntry]
    tuning_scenarios: list[ScenarioEntry]
    learners: list[LearnerEntry]
    studies: list[Study]
    sources: Sources

    @property
    def pairs(self) -> list[Pair]:
        """The pairs that are reported, by scenario and then by learner."""
        places = {entry: place for place, entry in enumerate(self.scenarios)}
        order = {learner.name: place for place, learner in enumerate(self.learners)}
        found = [pair for study in self.studies for pair in study.tests]
        return sorted(found, key=lambda pair: (places[pair.entry], order[pair.learner.name]))

    @property
    def entries_to_solve(self) -> list[ScenarioEntry]:
        """Every scenario that is reported or tuned on."""
        tuned_on = [pair.entry for study in self.studies for pair in study.tuning]
        return list(dict.fromkeys([*self.scenarios, *self.tuning_scenarios, *tuned_on]))

    def resolved(self) -> dict[str, Any]:
        """A sweep file that leaves nothing to defaults or to the command line."""
        entries = {
            "scenarios": self.sweep.scenarios,
            "tuning_scenarios": self.sweep.tuning_scenarios,
            "learners": [each.written for each in self.learners],
        }
        keys = self.sweep.model_copy(update={key: [] for key in entries}).model_dump() | entries
        unused = [key for key in ("tuning_scenarios", *RUN_KEYS) if not keys[key]]
        return as_recorded({key: value for key, value in keys.items() if key not in unused})


def load_plan(
    sweep: SweepLike,
    seeds: int | None = None,
    episodes: int | None = None,
    to_run: bool = True,
    learners: Iterable[Any] = (),
) -> Plan:
    """Read and check a sweep.

    Args:
        sweep: A preset's name, a file, or a dict with a file's keys. A scenario's name will do as well, with
            `learners` or unless the plan is `to_run`.
        seeds, episodes: These replace the sweep's own.
        to_run: If False, the learners are not matched with the scenarios.
        learners: These are added to the sweep's own.
    """
    overrides = {"seeds": seeds, "episodes": episodes}
    overrides = {
        key: validated(Count, as_read(value), f"--{key}")
        for key, value in overrides.items()
        if value is not None
    }
    added = validated(list[Any], as_read(learners), "learners")
    here = Sources(Path.cwd())
    if isinstance(sweep, Mapping):
        return _plan("sweep", sweep, overrides, added, here, to_run)
    if not isinstance(sweep, str | os.PathLike):
        raise InputError(f"a {type(sweep).__name__} is no sweep. Give a preset's name, a file or a dict.")
    name = os.fspath(sweep)
    scenario_names = list(SCENARIOS) if added or not to_run else []
    if (scenario := spelled(name, scenario_names)) in scenario_names and not Path(name).is_file():
        return _plan(scenario, {"scenarios": [scenario]}, overrides, added, here, to_run)
    path = _locate(name, also=scenario_names)
    with errors_prefixed(name):
        is_preset = path in presets().values()
        sources = Sources(Path.cwd() if is_preset else path.parent.resolve(), is_preset=is_preset)
        return _plan(path.stem, read_yaml(path, sources.notes), overrides, added, sources, to_run)


def _locate(sweep: str, also: list[str]) -> Path:
    if (preset := spelled(sweep, presets())) in presets() and not Path(sweep).is_file():
        return presets()[preset]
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


def _plan(
    name: str, document: Any, overrides: dict[str, Any], added: list[Any], sources: Sources, to_run: bool
) -> Plan:
    if not isinstance(document, Mapping):
        raise InputError("a sweep file holds keys with values, among them `scenarios` and `learners`.")
    document = respelled(as_read(document), SweepFile.model_fields)
    sweep: SweepFile = validated(SweepFile, {"name": name} | document | overrides)
    learners = _learners(sweep.learners, added, sources)
    scenarios = _scenarios("scenarios", sweep, sources, "episodes" in overrides)
    tuning = _scenarios("tuning_scenarios", sweep, sources, "episodes" in overrides)
    if "seeds" not in document | overrides and all(each.scenario.law.is_recorded for each in scenarios):
        sweep.seeds = 1  # every seed would replay the same periods
    for entry in (*scenarios, *tuning):
        with errors_prefixed(entry.scenario.name):
            check_run(entry.episodes, sweep.seeds)
    _require_distinct("learners", [each.name for each in learners])
    _require_distinct("scenarios", [each.scenario.name for each in (*scenarios, *tuning)])
    if tuning and any(each.scenario.name == TUNING_SCENARIOS for each in scenarios):
        raise InputError(f"the name {TUNING_SCENARIOS!r} stands for all of those. Choose another.")
    sources.notes += _simulation_notes([*scenarios, *tuning])
    studies = plan_studies(scenarios, tuning, learners, sweep, sources.notes) if to_run else []
    if to_run and not studies:
        reason = next((f" {note}" for note in sources.notes if note.startswith("Left out")), "")
        raise InputError(
            f"there is nothing to run. Under `learners`, list one that suits these scenarios.{reason}"
        )
    return Plan(sweep, scenarios, tuning, learners, studies, sources)


def _scenarios(key: str, sweep: SweepFile, sources: Sources, overrides_episodes: bool) -> list[ScenarioEntry]:
    """Read the entries under `key`."""
    listed = getattr(sweep, key)
    entries: list[ScenarioEntry] = []
    for index, written in enumerate(listed):
        with errors_prefixed(_label(key, index, written)):
            if overrides_episodes:
                listed[index] = with_episodes(written, sweep.episodes, sources)
            entries += scenario_entries(listed[index], sources, sweep.episodes, sweep.run_options())
    return entries


def _simulation_notes(entries: list[ScenarioEntry]) -> list[str]:
    """A line for the scenarios that are simulated although the sweep did not ask for that."""
    names = defaultdict(list)
    for entry in entries:
        scenario = entry.scenario
        if not (
            scenario.learns_on_tables or scenario.law.is_recorded or entry.settings.get("tables") is False
        ):
            names[scenario.has_tables].append(scenario.name)
    causes = {
        False: "Simulated, since tables would not fit: {}. Learners plan by search, and figures have errors.",
        True: "Solved exactly, but too large to learn on tables: {}. Learners plan by search.",
    }
    return [causes[has_tables].format(some_of(each)) for has_tables, each in names.items()]


def _learners(listed: list[Any], added: list[Any], sources: Sources) -> list[LearnerEntry]:
    learners = []
    for index, written in enumerate(listed):
        with errors_prefixed(_label("learners", index, written)):
            learners.append(learner_entry(written, sources))
    for written in added:
        with errors_prefixed(f"--learner {written}" if isinstance(written, str) else "an added learner"):
            learner = learner_entry(_seen_from(sources.folder, written), sources)
        alike = [each for each in learners if (each.name, each.identity) == (learner.name, learner.identity)]
        if not alike or (isinstance(written, dict) and learner.written != alike[0].written):
            learners.append(learner)
    return learners


def _seen_from(folder: Path, learner: Any) -> Any:
    """An added learner names its files from the working folder, and the sweep file from its own."""

    def moved(path: str) -> str:
        return path if path.startswith(("/", "~")) else Path(os.path.relpath(path, folder)).as_posix()

    if folder == Path.cwd():
        return learner
    if isinstance(learner, dict) and "learner" in learner:
        patterns = validated(list[str], learner.get("files", []), "files")
        files = {"files": [moved(each) for each in patterns]} if patterns else {}
        return learner | {"learner": _seen_from(folder, learner["learner"])} | files
    if not isinstance(learner, str):
        return learner
    if learner.endswith(POLICY_SUFFIX):
        return moved(learner)
    file, _, attribute = learner.rpartition(":")
    if os.path.isfile(module := f"{file.replace('.', '/')}.py") and not file.endswith(".py"):  # noqa: PTH113
        file = module
    return f"{moved(file)}:{attribute}" if file.endswith(".py") else learner


def _require_distinct(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {kind} are called {name!r}. Give each its own `name`.")
