"""What a learner is told about episodes on tables: the tables beforehand, and its feedback afterwards.

It is never told the law.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.labels import Labels
from exobench.tabular.graph import Graph, build_graph
from exobench.tabular.information import alike_sets, reduced_basis
from exobench.tabular.model import Model
from exobench.tabular.numbering import Numbering, table_dynamics


class Episodes(NamedTuple):
    """One episode of each seed, in numbers. Arrays are `[seed, stage]`; the first two have a stage more."""

    states: np.ndarray
    nodes: np.ndarray  # the states, in the learner's own graph
    actions: np.ndarray
    rewards: np.ndarray  # in [0, 1], as the feedback shows them
    exogenous: np.ndarray | None  # x, or sales, only for a learner that is marked as seeing them


class Knowledge:
    """The tables, and what follows from them. Each thing is computed once, and shared by all learners.

    Args:
        model: The tables, with the rewards that the feedback shows.
        numbering: What their numbers stand for, which a rule needs. By default, just the numbers.

    Attributes:
        model: The same tables, with rewards scaled to [0, 1].
    """

    def __init__(self, model: Model, numbering: Numbering | None = None) -> None:
        self._unscaled = model
        self.model = model.normalised()
        if numbering is None:
            labels = (
                Labels(("state",), np.arange(model.n_states)),
                Labels(("action",), np.arange(model.n_actions)),
            )
            numbering = Numbering(model, table_dynamics(model, *labels), *labels)
        self.numbering = numbering
        self._graphs: dict[tuple[Context, bool], Graph] = {}

    def graph(self, context: Context, merge: bool = True) -> Graph:
        """The graph for laws in this `context`. With `merge`, states with the same future share a node."""
        if (context, merge) not in self._graphs:
            # Rows are told apart before scaling, which can round two rewards to one beside a huge penalty.
            self._graphs[context, merge] = build_graph(self._unscaled, context, merge).with_rewards_of(
                self.model
            )
        return self._graphs[context, merge]

    @cached_property
    def recalling_graph(self) -> Graph:
        """The graph that remembers the last x only if its step revealed it, for learners not shown x."""
        members, set_of = self.revealed_sets
        hidden = members.sum(axis=1)[set_of] > 1
        return build_graph(self._unscaled, Context(memory=1), hidden=hidden).with_rewards_of(self.model)

    @cached_property
    def basis(self) -> np.ndarray:
        """`[direction, x]`: an orthonormal basis of all that transitions and rewards can tell about a law."""
        return reduced_basis(self.model)

    @cached_property
    def revealed_sets(self) -> tuple[np.ndarray, np.ndarray]:
        """The sets of x that a next state and reward can reveal: `members[set, x]` and `set_of[kind, x]`."""
        return alike_sets(self.model.tables.shift, self.model.tables.earned)

    def possible(self, episodes: Episodes) -> np.ndarray:
        """Booleans `[seed, stage, x]`: whether x explains the next state and reward in `episodes`."""
        states, rewards = self.model.tables.outcomes(episodes.states[:, :-1], episodes.actions)
        return (states == episodes.states[:, 1:, None]) & (rewards == episodes.rewards[..., None])

    def revealed(self, episodes: Episodes) -> np.ndarray:
        """`[seed, stage]`: the values that are `possible` in `episodes`, as one of the `revealed_sets`."""
        kinds = self.model.tables.kind[episodes.states[:, :-1], episodes.actions]
        return self.revealed_sets[1][kinds, self.possible(episodes).argmax(axis=-1)]

    @cached_property
    def available(self) -> np.ndarray | None:
        """`[state, action]`: the stock that demand meets, in a problem with sales. Else None."""
        return getattr(self.model, "available", None)

    def shelves(self, episodes: Episodes) -> np.ndarray:
        """`[seed, stage]`: the stock that demand met in `episodes`, in a problem with sales."""
        assert self.available is not None
        return self.available[episodes.states[:, :-1], episodes.actions]

    def without_x(self, episodes: Episodes, keeps_sales: bool) -> Episodes:
        """`episodes` with x replaced by the sales, if there are any and `keeps_sales`, and else by None."""
        if not keeps_sales or self.available is None or episodes.exogenous is None:
            return episodes._replace(exogenous=None)
        return episodes._replace(exogenous=np.minimum(episodes.exogenous, self.shelves(episodes)))
