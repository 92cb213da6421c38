"""Reading an entry under `learners`: which learner it is, and which parameters are fixed or searched."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import product
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import AfterValidator, ConfigDict, Field

from exobench.errors import InputError, unknown
from exobench.learners import built_in_learners, find_learner
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.rules import name_of
from exobench.saving import load_policy
from sweeps.inputs import plugins
from sweeps.inputs.reading import spelled
from sweeps.inputs.sources import Sources
from sweeps.spec.axes import Axis, read_axis
from sweeps.spec.schema import Keys, Name, respelled, validated
from tracking.store.scenario_files import OPTIMAL

ENTRY_KEYS = ("learner", "name", "files")
POLICY_SUFFIX = ".npz"  # of a saved policy
OPTIONAL_KEYS = ("timeout", "resources", "tune_on")  # unless the learner has a parameter of that name


def _whole_above_one(amount: float) -> float:
    if amount > 1 and amount != int(amount):
        raise ValueError("whole, or below 1")
    return amount


Amount = Annotated[float, Field(allow_inf_nan=False), AfterValidator(_whole_above_one)]
Seconds = Annotated[float, Field(gt=0, le=10**7)]


class Resources(Keys):
    """The cores and GPUs that Ray reserves for each worker that runs the learner."""

    model_config = ConfigDict(frozen=True)

    cpus: Annotated[Amount, Field(ge=0.01)] = 1
    gpus: Annotated[Amount, Field(ge=0)] = 0


@dataclass(frozen=True)
class LearnerEntry:
    """One learner of a sweep, checked and ready to run.

    Attributes:
        name: Its name in tables.
        source: What a worker needs to find it: a built-in learner's name, or the user's bundled code.
        learner_class: The class that runs a batch of seeds.
        fixed: The value of each parameter that is not searched.
        axes: The search space of each other parameter.
        written: The entry as a sweep file would hold it, with every default filled in.
        timeout: The seconds that a worker may spend on its part of a trial, or None for no limit.
        resources: What each of its workers needs.
        is_tuned_on_each: Whether it is tuned for each scenario even if the sweep has tuning scenarios.
    """

    name: str
    source: str | plugins.Bundle
    learner_class: type[BatchLearner]
    fixed: Settings
    axes: dict[str, Axis]
    written: dict[str, Any]
    timeout: float | None = None
    resources: Resources = field(default_factory=Resources)
    is_tuned_on_each: bool = False

    @property
    def identity(self) -> str:
        """Text that changes whenever the learner's code does. It is part of every trial's key."""
        if isinstance(self.source, str):
            return f"{self.source}/{self.learner_class.revision}"
        return self.source.digest

    def grid(self) -> list[Settings]:
        """Return every combination of the searched parameters' grid values."""
        values = product(*(axis.grid for axis in self.axes.values()))
        return [dict(zip(self.axes, point, strict=True)) for point in values]

    def settings(self, point: Settings) -> Settings:
        """Return the value of every parameter, given `point`, the values of the searched ones."""
        return self.learner_class.complete(self.fixed | point)


def learner_entry(written: Any, sources: Sources) -> LearnerEntry:
    """Read one entry under `learners`.

    Args:
        written: A built-in learner's name, a reference such as "mine.py:Mine", a class, a rule, a saved
            policy's file, or a dict with one of these under `learner` and values for its parameters.
        sources: The sweep's files, to which the user's code is added.

    Returns:
        The learner, with its fixed and searched parameters.
    """
    entry = {"learner": written} if isinstance(written, str) or callable(written) else written
    if not isinstance(entry, dict) or spelled("learner", entry) not in entry:
        raise InputError(
            f"{written!r} is not a learner. Give a name, or {{learner: NAME, PARAMETER: VALUE}}."
        )
    reference, source, learner_class, defaults = _find(entry, sources)
    declared = learner_class.parameters
    entry = respelled(entry, [*ENTRY_KEYS, *declared])
    name = validated(
        Name,
        entry.get(
            "name", learner_class.name if reference.endswith(POLICY_SUFFIX) else reference.rpartition(":")[2]
        ),
        "name",
    )
    if name == OPTIMAL:
        raise InputError(f"the name {OPTIMAL!r} stands for the optimal policy. Choose another.")
    others = {key: value for key, value in entry.items() if key not in (*ENTRY_KEYS, *declared)}
    others = respelled(others, OPTIONAL_KEYS)
    for key in others:
        if key not in OPTIONAL_KEYS:
            raise unknown("parameter", key, dict.fromkeys([*declared, *OPTIONAL_KEYS]))
    timeout = validated(Seconds, others["timeout"], "timeout") if "timeout" in others else None
    resources = validated(Resources, others.get("resources", {}), "resources")

    tune_on = validated(
        Literal["each", "tuning_scenarios"], others.get("tune_on", "tuning_scenarios"), "tune_on"
    )
    given = {key: entry.get(key, defaults[key]) for key in declared}
    axes = {key: read_axis(key, declared[key], given[key]) for key in declared}
    if isinstance(source, plugins.Bundle):
        source = plugins.watch_files(source, _texts(axis.grid for axis in axes.values()))
    fixed = {key: axis.grid[0] for key, axis in axes.items() if len(axis.grid) == 1}
    axes = {key: axis for key, axis in axes.items() if key not in fixed}
    ranges = {key: value for key, value in given.items() if isinstance(value, dict)}
    filled = {key: fixed[key] if key in fixed else ranges.get(key, axes[key].grid) for key in given}
    named = {"learner": reference, "name": name}
    resolved = named | entry | named | filled
    return LearnerEntry(
        name, source, learner_class, fixed, axes, resolved, timeout, resources, tune_on == "each"
    )


class _Found(NamedTuple):
    reference: str  # how a sweep file would name the learner
    source: str | plugins.Bundle
    learner_class: type[BatchLearner]
    defaults: dict[str, list[Any]]  # the values to search for each parameter that the entry leaves out


def _find(entry: dict[Any, Any], sources: Sources) -> _Found:
    """Look up a built-in learner, or bundle and import the user's."""
    learner = entry[spelled("learner", entry)]
    files = entry.get(spelled("files", entry), [])
    reference = ""
    if isinstance(learner, str) and learner.endswith(POLICY_SUFFIX):
        reference = learner
        path = sources.path(reference)
        learner = load_policy(path)
        sources.keep(reference, {path: path.read_bytes()})
    if not callable(learner) and not plugins.is_plugin(validated(str, learner, "learner")):
        if files:
            raise InputError("`files` goes with a learner of your own. Leave it out.")
        name = spelled(learner, built_in_learners())
        return _Found(name, name, find_learner(name), _defaults(find_learner(name)))
    patterns = validated(list[str], files, "files")
    texts = _texts(value for key, value in entry.items() if key not in ENTRY_KEYS)
    if isinstance(learner, str):
        reference = learner
        bundle = plugins.bundle(learner, sources, texts, patterns)
    else:
        find_learner(learner)  # refuse a class that is not a learner before hashing it
        reference = reference or f"{getattr(learner, '__module__', '')}:{name_of(learner)}"
        bundle = plugins.bundle_object(learner, sources, texts, patterns)
    with tempfile.TemporaryDirectory(prefix="exobench-") as scratch, bundle.unpacked_in(scratch) as found:
        learner_class = find_learner(found)
        defaults = {
            key: [_relative_if_inside(scratch, each) for each in values]
            for key, values in _defaults(learner_class).items()
        }
    if taken := [key for key in learner_class.parameters if key in ENTRY_KEYS]:
        raise InputError(
            f"{learner_class.name} has a parameter called {taken[0]!r}, a name that is taken. Rename it."
        )
    return _Found(reference, bundle, learner_class, defaults)


def _defaults(learner_class: type[BatchLearner]) -> dict[str, list[Any]]:
    return {key: each.grid_values or [each.default] for key, each in learner_class.parameters.items()}


def _relative_if_inside(scratch: str, value: Any) -> Any:
    """A default that is made from `__file__` names this temporary copy, and each trial gets another."""
    if isinstance(value, str) and value.startswith((scratch, os.path.realpath(scratch))):
        return os.path.relpath(os.path.realpath(value))
    return value


def _texts(values: Iterable[Any]) -> list[str]:
    """Return the text among `values` and within their lists. Any of it may name a file."""
    flat = [each for value in values for each in (value if isinstance(value, list) else [value])]
    return [each for each in flat if isinstance(each, str)]
