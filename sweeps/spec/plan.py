"""A sweep file, checked and resolved into the scenario-learner pairs to run."""

import os
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from exobench.errors import InputError, NotApplicable, unknown
from exobench.limits import TooLarge, check_run
from exobench.problems import SCENARIOS
from exobench.simulation import check_pair
from exobench.wording import some_of
from sweeps.inputs.reading import errors_prefixed, spelled
from sweeps.inputs.sources import Sources
from sweeps.inputs.yaml_file import read_yaml
from sweeps.presets import presets
from sweeps.spec.learner_entries import LearnerEntry, learner_entry
from sweeps.spec.pair import Pair, points_to_check
from sweeps.spec.python_objects import as_read, as_recorded
from sweeps.spec.scenario_entries import ScenarioEntry, scenario_entries, with_episodes
from sweeps.spec.schema import Count, respelled, validated
from sweeps.spec.sweep_file import SweepFile

SweepLike = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Plan:
    sweep: SweepFile
    scenarios: list[ScenarioEntry]
    learners: list[LearnerEntry]
    pairs: list[Pair]
    sources: Sources

    def resolved(self) -> dict[str, Any]:
        """A sweep file that leaves nothing to defaults or to the command line."""
        entries = {"scenarios": self.sweep.scenarios, "learners": [each.written for each in self.learners]}
        without_entries = self.sweep.model_copy(update={"scenarios": [], "learners": []})
        return as_recorded(without_entries.model_dump() | entries)


def load_plan(
    sweep: SweepLike,
    seeds: int | None = None,
    episodes: int | None = None,
    to_run: bool = True,
    learners: Iterable[Any] = (),
) -> Plan:
    """From a preset's name, a file, or a dict with a file's keys. `learners` are added to the sweep's own.

    A scenario's name will do as well, with `learners` or unless the plan is `to_run`.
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
        sources = here if path in presets().values() else Sources(path.parent.resolve())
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
    learners, scenarios = _learners(sweep.learners, added, sources), []
    for index, written in enumerate(sweep.scenarios):
        with errors_prefixed(_label("scenarios", index, written)):
            if "episodes" in overrides:
                written = sweep.scenarios[index] = with_episodes(written, sweep.episodes, sources)
            for entry in scenario_entries(written, sources, sweep.episodes):
                check_run(entry.episodes, sweep.seeds)
                scenarios.append(entry)
    _require_distinct("learners", [each.name for each in learners])
    _require_distinct("scenarios", [each.scenario.name for each in scenarios])
    pairs = _pairs(scenarios, learners, sweep, sources) if to_run else []
    if to_run and not pairs:
        raise InputError("there is nothing to run. Under `learners`, list one that suits these scenarios.")
    return Plan(sweep, scenarios, learners, pairs, sources)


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
    file, _, attribute = learner.rpartition(":")
    if os.path.isfile(module := f"{file.replace('.', '/')}.py") and not file.endswith(".py"):  # noqa: PTH113
        file = module
    return f"{moved(file)}:{attribute}" if file.endswith(".py") else learner


def _require_distinct(kind: str, names: list[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"{count} {kind} are called {name!r}. Give each its own `name`.")


def _pairs(
    scenarios: list[ScenarioEntry], learners: list[LearnerEntry], sweep: SweepFile, sources: Sources
) -> list[Pair]:
    points = {learner.name: points_to_check(learner, sweep.search) for learner in learners}
    pairs, left_out = [], defaultdict(list)
    for entry, learner in product(scenarios, learners):
        place = f"{learner.name} on {entry.scenario.name}"
        try:
            with errors_prefixed(place):
                for point in points[learner.name]:
                    check_pair(entry.scenario, learner.kind, entry.episodes, learner.settings(point))
        except NotApplicable as reason:
            left_out[learner.name, str(reason).removeprefix(place)].append(entry.scenario.name)
        except TooLarge as error:
            raise TooLarge(f"{error}{entry.advice}") from None
        else:
            pairs.append(Pair(entry.scenario, learner, entry.episodes, sweep))
    sources.notes += [f"Left out {name} on {some_of(where)}{why}" for (name, why), where in left_out.items()]
    return pairs
