"""All that a learner is told: the known tables beforehand, and its feedback afterwards. Never the law."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.tabular.graph import Graph, build_graph
from exobench.tabular.information import alike_sets, reduced_basis
from exobench.tabular.model import Model


class Episodes(NamedTuple):
    """One episode of each seed. Every array is [seed, stage]; `states` and `nodes` have a stage more."""

    states: np.ndarray
    nodes: np.ndarray  # the states, in the learner's own graph
    actions: np.ndarray
    rewards: np.ndarray  # in [0, 1], as the feedback shows them
    exogenous: np.ndarray | None  # x, or sales, only for a learner that is marked as seeing them


class Knowledge:
    """The model with rewards in [0, 1], and what follows from it, each worked out once."""

    def __init__(self, model: Model) -> None:
        self._unscaled, self.model = model, model.normalised()
        self._graphs: dict[tuple[Context, bool], Graph] = {}

    def graph(self, context: Context, merge: bool = True) -> Graph:
        if (context, merge) not in self._graphs:
            # Rows are told apart before scaling, which can round two rewards to one beside a huge penalty.
            self._graphs[context, merge] = build_graph(self._unscaled, context, merge).with_rewards_of(
                self.model
            )
        return self._graphs[context, merge]

    @cached_property
    def recalling_graph(self) -> Graph:
        """With a memory of one, but only of an x that its step revealed: a learner need not be given x."""
        members, set_of = self.revealed_sets
        hidden = members.sum(axis=1)[set_of] > 1
        return build_graph(self._unscaled, Context(memory=1), hidden=hidden).with_rewards_of(self.model)

    @cached_property
    def basis(self) -> np.ndarray:
        return reduced_basis(self.model)

    @cached_property
    def revealed_sets(self) -> tuple[np.ndarray, np.ndarray]:
        """The sets of x that a next state and a reward can reveal: `members[set, x]`, `set_of[kind, x]`."""
        return alike_sets(self.model.tables.shift, self.model.tables.earned)

    def possible(self, episodes: Episodes) -> np.ndarray:
        """[seed, stage, x]: whether x explains the next state and the reward seen."""
        states, rewards = self.model.tables.outcomes(episodes.states[:, :-1], episodes.actions)
        return (states == episodes.states[:, 1:, None]) & (rewards == episodes.rewards[..., None])

    def revealed(self, episodes: Episodes) -> np.ndarray:
        """[seed, stage]: the same, as one of the `revealed_sets`."""
        kinds = self.model.tables.kind[episodes.states[:, :-1], episodes.actions]
        return self.revealed_sets[1][kinds, self.possible(episodes).argmax(axis=-1)]
