"""The user's own learner: one class, for one seed, in plain NumPy."""

import copy
import inspect
from typing import Any, NamedTuple

import numpy as np

from exobench.context import Context
from exobench.errors import InputError, as_numbers
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.parameters import Parameter
from exobench.model import Model
from exobench.planning.knowledge import Episodes


class Episode(NamedTuple):
    states: np.ndarray  # [stage + 1]
    actions: np.ndarray  # [stage]
    rewards: np.ndarray  # [stage], in [0, 1] like the model's
    exogenous: np.ndarray | None  # [stage]; None unless the learner sets `sees_exogenous`


class Learner:
    """Subclass this. Each declared parameter becomes an attribute, set before `start` is called."""

    parameters: dict[str, Parameter] = {}
    sees_exogenous = False  # if True, episodes include x, and every table says so

    def __init__(self, model: Model, episodes: int, rng: np.random.Generator, **settings: Any) -> None:
        self.model = model  # the known tables, with rewards in [0, 1]
        self.episodes = episodes
        self.rng = rng  # the only randomness that keeps results reproducible
        vars(self).update(settings)
        self.start()

    def start(self) -> None:
        """Set up what is learned."""

    def policy(self) -> np.ndarray:
        """The action numbers `[stage, state]` for the next episode."""
        raise NotImplementedError

    def observe(self, episode: Episode) -> None:
        """Learn from the episode just played."""
        raise NotImplementedError


class _SeedBySeed(BatchLearner):
    single: type[Learner]
    merges_states = False

    def start(self) -> None:
        model = copy.deepcopy(self.model)
        for table in (model.terminal, *vars(model.tables).values()):
            if isinstance(table, np.ndarray):
                table.flags.writeable = False  # the seeds share them
        self.learners = [self.single(model, self.episodes, rng, **self.settings) for rng in self.rngs]
        self.acting = slice(len(self.graph.end_values), None)
        self.where = self.graph.node_stage[self.acting], self.graph.node_state[self.acting]

    def policy(self) -> np.ndarray:
        actions = np.zeros((self.seeds, self.graph.n_nodes), dtype=np.int32)
        for seed, learner in enumerate(self.learners):
            actions[seed, self.acting] = self._checked(learner.policy())[self.where]
        return actions

    def _checked(self, policy: Any) -> np.ndarray:
        shape = self.model.horizon, self.model.n_states
        table = np.empty(0) if policy is None else as_numbers("what policy() returns", policy)
        if table.shape != shape:
            got = "None" if policy is None else f"{table.dtype} of shape {table.shape}"
            raise InputError(
                f"policy() returned {got}. Return action numbers [stage, state], of shape {shape}."
            )
        valid = (table >= 0) & (table < self.model.n_actions)
        if table.dtype.kind == "f":
            valid &= table == np.floor(table)
        if not valid.all():
            bad = "NaN" if np.isnan(table[~valid][0]) else table[~valid][0]
            raise InputError(
                f"policy() returned {bad}. Actions are whole, from 0 to {self.model.n_actions - 1}."
            )
        return table

    def observe(self, episodes: Episodes) -> None:
        states, _, actions, rewards, exogenous = episodes
        for seed, learner in enumerate(self.learners):
            seen = None if exogenous is None else exogenous[seed]
            learner.observe(Episode(states[seed], actions[seed], rewards[seed], seen))

    @classmethod
    def context_for(cls, settings: Settings) -> Context:
        return Context()  # whatever the user's parameters are called


def batched(learner: type[Learner]) -> type[BatchLearner]:
    """Check the class against the contract, and wrap it to run a batch of seeds."""
    name, declared = learner.__name__, learner.parameters
    for method in ("policy", "observe"):
        if getattr(learner, method) is getattr(Learner, method):
            raise InputError(
                f"{name} has no {method}(). Define it: {inspect.getdoc(getattr(Learner, method))}"
            )
    if not isinstance(declared, dict) or not all(isinstance(each, Parameter) for each in declared.values()):
        raise InputError(f"{name}.parameters must be a dict from names to exobench.Parameter.")
    for key in declared:
        if key in {"model", "episodes", "rng", "name", "learner"} or hasattr(Learner, key):
            raise InputError(f"{name} has a parameter called {key!r}, a name that is taken. Rename it.")
    members = {
        "name": name,
        "single": learner,
        "parameters": declared,
        "sees_exogenous": learner.sees_exogenous,
    }
    return type(name, (_SeedBySeed,), members)
