"""An entry under `learners`: which learner, what is fixed, and what is searched."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Any

from exobench.errors import InputError, unknown
from exobench.learners import find_learner
from exobench.learners.shared.batch import BatchLearner, Settings
from sweeps.inputs import plugins
from sweeps.inputs.sources import Sources
from sweeps.spec.axes import Axis, read_axis
from sweeps.spec.schema import Name, validated
from tracking.store.scenario_files import OPTIMAL

OWN_KEYS = ("learner", "name", "files")
MOST_GRID_POINTS = 10_000


@dataclass(frozen=True)
class LearnerEntry:
    name: str
    source: str | plugins.Bundle  # a built-in learner's name, or the user's code
    kind: type[BatchLearner]
    fixed: Settings
    axes: dict[str, Axis]
    written: dict[str, Any]  # as in a sweep file, with every default filled in

    @property
    def identity(self) -> str:
        return f"{self.source}/{self.kind.revision}" if isinstance(self.source, str) else self.source.digest

    def grid(self) -> list[Settings]:
        values = product(*(axis.grid for axis in self.axes.values()))
        return [dict(zip(self.axes, point, strict=True)) for point in values]

    def settings(self, point: Settings) -> Settings:
        return self.kind.settle(self.fixed | point)


def learner_entry(written: Any, sources: Sources) -> LearnerEntry:
    entry = {"learner": written} if isinstance(written, str) else written
    if not isinstance(entry, dict) or "learner" not in entry:
        raise InputError(f"{written!r} is no learner. Give a name, or {{learner: NAME, PARAMETER: VALUE}}.")
    reference = validated(str, entry["learner"], "learner")
    given = {key: value for key, value in entry.items() if key not in OWN_KEYS}
    source, kind = _find(reference, given, validated(list[str], entry.get("files", []), "files"), sources)
    name = validated(Name, entry.get("name", reference.rpartition(":")[2]), "name")
    if name == OPTIMAL:
        raise InputError(f"the name {OPTIMAL!r} stands for the optimal policy. Choose another.")
    for key in given:
        if key not in kind.parameters:
            raise unknown("parameter", key, kind.parameters)

    declared = kind.parameters.items()
    given = {key: given.get(key, list(each.grid) or each.default) for key, each in declared}
    axes = {key: read_axis(key, each, given[key]) for key, each in declared}
    if (points := math.prod(len(axis.grid) for axis in axes.values())) > MOST_GRID_POINTS:
        raise InputError(f"the grid has {points:,} points, and the limit is {MOST_GRID_POINTS:,}. Use fewer.")
    fixed = {key: axis.grid[0] for key, axis in axes.items() if len(axis.grid) == 1}
    axes = {key: axis for key, axis in axes.items() if key not in fixed}
    ranges = {key: value for key, value in given.items() if isinstance(value, dict)}
    filled = {key: fixed[key] if key in fixed else ranges.get(key, axes[key].grid) for key in given}
    return LearnerEntry(
        name, source, kind, fixed, axes, {"learner": reference, "name": name} | entry | filled
    )


def _find(
    reference: str, given: Settings, patterns: list[str], sources: Sources
) -> tuple[str | plugins.Bundle, type[BatchLearner]]:
    if not plugins.is_plugin(reference):
        if patterns:
            raise InputError("`files` goes with a learner of your own. Leave it out.")
        return reference, find_learner(reference)
    values = [each for value in given.values() for each in (value if isinstance(value, list) else [value])]
    bundle = plugins.bundle(reference, sources, [each for each in values if isinstance(each, str)], patterns)
    with bundle.unpacked() as learner:
        kind = find_learner(learner)
    if taken := [key for key in kind.parameters if key in OWN_KEYS]:
        raise InputError(f"{kind.name} has a parameter called {taken[0]!r}, a name that is taken. Rename it.")
    return bundle, kind
