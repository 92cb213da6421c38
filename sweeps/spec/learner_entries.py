"""An entry under `learners`: which learner, what is fixed, and what is searched."""

from dataclasses import dataclass, field
from itertools import product
from typing import Annotated, Any

from pydantic import AfterValidator, ConfigDict, Field

from exobench.errors import InputError, unknown
from exobench.learners import built_in_learners, find_learner
from exobench.learners.shared.batch import BatchLearner, Settings
from sweeps.inputs import plugins
from sweeps.inputs.reading import spelled
from sweeps.inputs.sources import Sources
from sweeps.spec.axes import Axis, read_axis
from sweeps.spec.schema import Keys, Name, respelled, validated
from tracking.store.scenario_files import OPTIMAL

OWN_KEYS = ("learner", "name", "files")
LATER_KEYS = ("timeout", "resources")  # a learner's own parameter of such a name wins


def _whole_above_one(amount: float) -> float:
    if amount > 1 and amount != int(amount):
        raise ValueError("whole, or below 1")
    return amount


Amount = Annotated[float, Field(allow_inf_nan=False), AfterValidator(_whole_above_one)]
Seconds = Annotated[float, Field(gt=0, le=10**7)]


class Resources(Keys):
    """For each worker that runs the learner."""

    model_config = ConfigDict(frozen=True)

    cpus: Annotated[Amount, Field(ge=0.01)] = 1
    gpus: Annotated[Amount, Field(ge=0)] = 0


@dataclass(frozen=True)
class LearnerEntry:
    name: str
    source: str | plugins.Bundle  # a built-in learner's name, or the user's code
    kind: type[BatchLearner]
    fixed: Settings
    axes: dict[str, Axis]
    written: dict[str, Any]  # as in a sweep file, with every default filled in
    timeout: float | None = None
    resources: Resources = field(default_factory=Resources)

    @property
    def identity(self) -> str:
        return f"{self.source}/{self.kind.revision}" if isinstance(self.source, str) else self.source.digest

    def grid(self) -> list[Settings]:
        values = product(*(axis.grid for axis in self.axes.values()))
        return [dict(zip(self.axes, point, strict=True)) for point in values]

    def settings(self, point: Settings) -> Settings:
        return self.kind.settle(self.fixed | point)


def learner_entry(written: Any, sources: Sources) -> LearnerEntry:
    entry = {"learner": written} if isinstance(written, str | type) else written
    if not isinstance(entry, dict) or spelled("learner", entry) not in entry:
        raise InputError(f"{written!r} is no learner. Give a name, or {{learner: NAME, PARAMETER: VALUE}}.")
    reference, source, kind = _find(entry, sources)
    entry = respelled(entry, [*OWN_KEYS, *kind.parameters])
    name = validated(Name, entry.get("name", reference.rpartition(":")[2]), "name")
    if name == OPTIMAL:
        raise InputError(f"the name {OPTIMAL!r} stands for the optimal policy. Choose another.")
    others = {key: value for key, value in entry.items() if key not in (*OWN_KEYS, *kind.parameters)}
    others = respelled(others, LATER_KEYS)
    for key in others:
        if key not in LATER_KEYS:
            raise unknown("parameter", key, dict.fromkeys([*kind.parameters, *LATER_KEYS]))
    timeout = validated(Seconds, others["timeout"], "timeout") if "timeout" in others else None
    resources = validated(Resources, others.get("resources", {}), "resources")

    declared = kind.parameters.items()
    given = {key: entry.get(key, list(each.grid) or each.default) for key, each in declared}
    axes = {key: read_axis(key, each, given[key]) for key, each in declared}
    fixed = {key: axis.grid[0] for key, axis in axes.items() if len(axis.grid) == 1}
    axes = {key: axis for key, axis in axes.items() if key not in fixed}
    ranges = {key: value for key, value in given.items() if isinstance(value, dict)}
    filled = {key: fixed[key] if key in fixed else ranges.get(key, axes[key].grid) for key in given}
    named = {"learner": reference, "name": name}
    return LearnerEntry(name, source, kind, fixed, axes, named | entry | named | filled, timeout, resources)


def _find(entry: dict[Any, Any], sources: Sources) -> tuple[str, str | plugins.Bundle, type[BatchLearner]]:
    """The learner as a sweep file would name it, what a worker needs of it, and its class."""
    learner, files = entry[spelled("learner", entry)], spelled("files", entry)
    if not isinstance(learner, type) and not plugins.is_plugin(validated(str, learner, "learner")):
        if entry.get(files):
            raise InputError("`files` goes with a learner of your own. Leave it out.")
        name = spelled(learner, built_in_learners())
        return name, name, find_learner(name)
    patterns = validated(list[str], entry.get(files, []), "files")
    given = [value for key, value in entry.items() if key not in OWN_KEYS]
    values = [each for value in given for each in (value if isinstance(value, list) else [value])]
    texts = [each for each in values if isinstance(each, str)]
    if isinstance(learner, str):
        reference, bundle = learner, plugins.bundle(learner, sources, texts, patterns)
    else:
        find_learner(learner)  # what is no learner is not worth hashing
        reference = f"{learner.__module__}:{learner.__name__}"
        bundle = plugins.bundle_class(learner, sources, texts, patterns)
    with bundle.unpacked() as found:
        kind = find_learner(found)
    if taken := [key for key in kind.parameters if key in OWN_KEYS]:
        raise InputError(f"{kind.name} has a parameter called {taken[0]!r}, a name that is taken. Rename it.")
    return reference, bundle, kind
