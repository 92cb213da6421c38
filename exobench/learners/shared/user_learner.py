"""The user's own learner, which states a whole policy before each episode."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from exobench.learners.shared.plans import Plan
from exobench.learners.shared.policies import PolicyReader, as_probabilities
from exobench.learners.shared.user_class import UserBatch, UserClass
from exobench.tabular.knowledge import Episodes


class _Steps(NamedTuple):
    states: np.ndarray  # [stage + 1]
    actions: np.ndarray  # [stage]
    rewards: np.ndarray  # [stage], in [0, 1] like the model's
    exogenous: np.ndarray | None  # [stage]; None unless the learner sets `sees_exogenous`, or has a memory


class Episode(_Steps):
    """It unpacks into those four. These are [stage] too, or None where there are none."""

    sales: np.ndarray | None = None  # counted as x is
    shelf: np.ndarray | None = None  # the stock that demand met
    histories: np.ndarray | None = None  # for a learner with a memory: the number of each step's history


class Learner(UserClass):
    """Subclass this. Each declared parameter becomes an attribute, set before `start` is called.

    With `class Mine(Learner, memory=1)`, laws and policies may depend on that many past values of x.
    `memory` may also name a parameter.
    """

    def __init_subclass__(cls, memory: int | str | None = None, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if memory is not None:
            cls._exobench_memory = memory

    def policy(self) -> Any:
        """The next episode's action numbers `[stage, state]`, or probabilities `[stage, state, action]`."""
        raise NotImplementedError

    def observe(self, episode: Episode) -> None:
        """Learn from the episode just played."""
        raise NotImplementedError

    def plan(self, law: Any) -> Plan:
        """The optimal action numbers under a law `[x]` or `[stage, x]`. Fastest if returned as they are."""
        return self._exobench_toolbox.plans.ask(law)

    def possible(self, episode: Episode) -> np.ndarray:
        """Booleans `[stage, x]`: the values of x that explain each step's next state and reward."""
        return self._exobench_toolbox.possible(episode)


class LearnerBatch(UserBatch):
    required = "policy", "observe"

    def start(self) -> None:
        super().start()
        self.reader = PolicyReader(self.model, self.graph, self.toolbox.labels)
        with self.toolbox.noting_failures():
            self.learners: list[Learner] = [self.instance(seed) for seed in range(self.seeds)]

    def policy(self) -> np.ndarray:
        toolbox, policies, put_off = self.toolbox, {}, {}
        toolbox.episode += 1
        with toolbox.noting_failures():
            for seed, learner in self._in_turn():
                answer = learner.policy()
                if isinstance(answer, Plan) and answer.is_put_off and answer.plans is toolbox.plans:
                    put_off[seed] = answer
                else:
                    policies[seed] = self.reader.read(answer)
        policies.update(toolbox.plans.answer(put_off))
        in_order = [policies[seed] for seed in range(self.seeds)]
        if all(each.ndim == 1 for each in in_order):
            return np.array(in_order)
        return np.array([as_probabilities(each, self.model.n_actions) for each in in_order], dtype=float)

    def observe(self, episodes: Episodes) -> None:
        shown = self._one_by_one(episodes)
        self.toolbox.show(episodes, shown)
        with self.toolbox.noting_failures():
            for seed, learner in self._in_turn():
                learner.observe(shown[seed])

    def _in_turn(self) -> Iterator[tuple[int, Learner]]:
        for seed, learner in enumerate(self.learners):
            self.toolbox.seed = seed
            yield seed, learner

    def _one_by_one(self, episodes: Episodes) -> list[Episode]:
        states, _, actions, rewards, seen = episodes  # `seen` is x, or else sales, or else None
        exogenous: Any = seen if self.is_given_exogenous(self.settings) else [None] * self.seeds
        shown = list(map(Episode, states.copy(), actions.copy(), rewards.copy(), exogenous))
        if self.available is not None and seen is not None:
            shelves = self.shelves(episodes)
            for episode, sales, shelf in zip(shown, np.minimum(seen, shelves), shelves, strict=True):
                episode.sales, episode.shelf = sales, shelf
        if self.context.memory:
            for episode, histories in zip(shown, self.contexts(episodes), strict=True):
                episode.histories = histories
        return shown
