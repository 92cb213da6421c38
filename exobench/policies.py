"""Policies: maps from the stage and an array of states to actions. Users' own functions are in `rules`."""

import bisect
import datetime
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, ClassVar, NamedTuple

import numpy as np

from exobench.dynamics import Dynamics
from exobench.errors import InputError, NeedsTables, unknown
from exobench.networks import Networks

Arrays = dict[str, np.ndarray]


class Moment(NamedTuple):
    """What a policy is told beside the states.

    Attributes:
        stage: The stage of the episode or cycle, from 0.
        period: The periods played so far in a continuing run. In an episode it equals the stage.
        histories: `[path]`: under a Markov law, the number of the last values of x. Only a policy that was
            planned on the true law gets them, and never a learner's.
        date: In a backtest, the date of the period.
        features: In a backtest, the columns that are known by now, by name.
    """

    stage: int
    period: int
    histories: np.ndarray | None = None
    date: datetime.date | None = None
    features: Mapping[str, Any] = MappingProxyType({})


class Policy(ABC):
    """A policy for one problem's `dynamics`. Called as `policy(stage, state)`, it is also a rule.

    A subclass that can be stored names its `kind`, and defines `arrays` and `from_arrays`.
    """

    kind: ClassVar[str] = ""
    _kinds: ClassVar[dict[str, type["Policy"]]] = {}
    _exobench_vectorised = True
    most_paths: int | None = None  # on which it is valued, if it is too slow for a scenario's `paths`

    def __init__(self, dynamics: Dynamics) -> None:
        self.dynamics = dynamics

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            Policy._kinds[cls.kind] = cls

    @abstractmethod
    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The allowed actions `[column, path]` to take `now` in `states[column, path]`."""

    def as_networks(self) -> Networks | None:
        """Networks that act in the same way, if there are any. Some families simulate those much faster."""
        return None

    def arrays(self) -> Arrays:
        """The arrays of numbers or text, by name, from which `from_arrays` builds this policy again."""
        raise InputError("this policy is a function, and cannot be saved. Keep its source code instead.")

    @classmethod
    def from_arrays(cls, dynamics: Dynamics, arrays: Mapping[str, np.ndarray]) -> "Policy":
        """The policy for `dynamics` whose `arrays` these are."""
        raise NotImplementedError

    def __call__(self, stage: int, state: Any) -> Any:
        """The action at `stage` in `state`, in the problem's own terms. Arrays of states give arrays."""
        states = self.dynamics.state_layout
        actions = self.dynamics.action_layout
        first_column = state[0] if isinstance(state, tuple) else state
        if isinstance(first_column, np.ndarray) and first_column.ndim:
            rows = states.from_arrays(state, len(first_column))
            return actions.to_arrays(self.act(Moment(stage, stage), rows))
        return actions.to_items(self.act(Moment(stage, stage), states.from_items([state])))[0]

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        raise NeedsTables("it uses a plan as a table, and this scenario runs without tables.")

    __getitem__ = __array__


def to_arrays(policy: Policy) -> Arrays:
    """The arrays that store `policy`, with its kind. No object is pickled."""
    return policy.arrays() | {"kind": np.array(policy.kind)}


def from_arrays(dynamics: Dynamics, arrays: Mapping[str, np.ndarray]) -> Policy:
    """The policy for `dynamics` that `to_arrays` stored in `arrays`."""
    kind = str(arrays["kind"])
    if kind not in Policy._kinds:
        raise unknown("kind of policy", kind, Policy._kinds)
    return Policy._kinds[kind].from_arrays(dynamics, arrays)


def nested(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """`arrays` with `prefix/` before each name, so that they can be stored among others."""
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def unnested(prefix: str, arrays: Mapping[str, np.ndarray]) -> Arrays:
    """Those of `arrays` that `nested` put under `prefix`, by their own names."""
    start = f"{prefix}/"
    return {name.removeprefix(start): arrays[name] for name in arrays if name.startswith(start)}


class HeuristicPolicy(Policy):
    """The heuristic that `dynamics.heuristics()` has under `name`, at these `parameters`.

    If they are arrays, each setting acts on an equal block of the paths.
    """

    kind = "heuristic"

    def __init__(self, dynamics: Dynamics, name: str, parameters: Mapping[str, Any]) -> None:
        super().__init__(dynamics)
        heuristics = dynamics.heuristics()
        if name not in heuristics:
            raise unknown("heuristic", name, heuristics)
        self.name = name
        self.parameters = dict(parameters)
        self._heuristic = heuristics[name]
        self._is_several = any(np.ndim(each) for each in self.parameters.values())

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The heuristic's actions `now`, in `states`."""
        parameters = self.parameters
        if self._is_several:
            parameters = {key: each.repeat(states.shape[1] // len(each)) for key, each in parameters.items()}
        actions = self._heuristic.actions(states, **parameters)
        is_allowed = self.dynamics.has_own_heuristics
        return actions if is_allowed else self.dynamics.nearest_allowed(now.stage, states, actions)

    def as_networks(self) -> Networks | None:
        """The same policy as networks, if its family can write it so."""
        if self._heuristic.as_networks is None:
            return None
        return self._heuristic.as_networks(
            **{key: np.atleast_1d(each) for key, each in self.parameters.items()}
        )

    def arrays(self) -> Arrays:
        """The heuristic's name and parameters."""
        parameters = {name: np.array(value) for name, value in self.parameters.items()}
        return {"name": np.array(self.name)} | nested("parameters", parameters)

    @classmethod
    def from_arrays(cls, dynamics: Dynamics, arrays: Mapping[str, np.ndarray]) -> Policy:
        """The heuristic of `dynamics` that `arrays` name."""
        parameters = {name: value.item() for name, value in unnested("parameters", arrays).items()}
        return cls(dynamics, str(arrays["name"]), parameters)


class RandomPolicy(Policy):
    """Chooses uniformly among the allowed actions, with the random numbers of `rng`."""

    def __init__(self, dynamics: Dynamics, rng: np.random.Generator) -> None:
        super().__init__(dynamics)
        self.rng = rng

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """A random action for each of `states`, at the stage of `now`."""
        return self.dynamics.random_actions(now.stage, states, self.rng)


class PhasedPolicy(Policy):
    """Follows `policies[k]` from the period `starts[k]` on. The first start is 0."""

    kind = "phased"

    def __init__(self, starts: Sequence[int], policies: Sequence[Policy]) -> None:
        super().__init__(policies[0].dynamics)
        self.starts = list(starts)
        self.policies = list(policies)

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The actions in `states` of the policy whose phase it is `now`."""
        return self.policies[bisect.bisect_right(self.starts, now.period) - 1].act(now, states)

    def arrays(self) -> Arrays:
        """The starts, and each phase's policy under its number."""
        stored = {"starts": np.array(self.starts)}
        for phase, policy in enumerate(self.policies):
            stored |= nested(str(phase), to_arrays(policy))
        return stored

    @classmethod
    def from_arrays(cls, dynamics: Dynamics, arrays: Mapping[str, np.ndarray]) -> Policy:
        """The policy for `dynamics` with the phases in `arrays`."""
        starts = arrays["starts"].tolist()
        return cls(starts, [from_arrays(dynamics, unnested(str(k), arrays)) for k in range(len(starts))])


class PolicyForEachPath(Policy):
    """Learners' policies: path i follows `policies[i]`, and with only one, all paths follow it.

    Paths that share a policy are passed to it together. No learner's policy is told the history of x.
    """

    def __init__(self, policies: Sequence[Policy]) -> None:
        super().__init__(policies[0].dynamics)
        paths_of: dict[Policy, list[int]] = {}
        for path, policy in enumerate(policies):
            paths_of.setdefault(policy, []).append(path)
        self._groups = list(paths_of.items())

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """Each path's action `now`, in its column of `states`."""
        if now.histories is not None:
            now = now._replace(histories=None)
        if len(self._groups) == 1:
            return self._groups[0][0].act(now, states)
        actions = np.empty((len(self.dynamics.actions), states.shape[1]))
        for policy, paths in self._groups:
            actions[:, paths] = policy.act(now, states.take(paths, axis=1))
        return actions
