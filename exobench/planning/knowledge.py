"""All that a learner is told: the known tables beforehand, and its feedback afterwards. Never the law."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.model import Model
from exobench.planning.graph import Graph, build_graph
from exobench.planning.information import alike_sets, reduced_basis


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
            graph = build_graph(self._unscaled, context, merge)
            scaled = self.model.reward.reshape(-1, self.model.n_exogenous)[graph.row_source]
            self._graphs[context, merge] = graph._replace(reward=scaled)
        return self._graphs[context, merge]

    @cached_property
    def basis(self) -> np.ndarray:
        return reduced_basis(self.model)

    @cached_property
    def revealed_sets(self) -> tuple[np.ndarray, np.ndarray]:
        """The sets of x that a next state and a reward can reveal: `members[set, x]`, `set_of[s, a, x]`."""
        return alike_sets(self.model.next_state, self.model.reward)

    def lowest_fit(self, episodes: Episodes) -> np.ndarray:
        """[seed, stage]: the lowest x that explains the next state and the reward seen."""
        taken = episodes.states[:, :-1], episodes.actions
        fits = self.model.next_state[taken] == episodes.states[:, 1:, None]
        fits &= self.model.reward[taken] == episodes.rewards[..., None]
        return fits.argmax(axis=-1)
