"""The base class of a user's learner, which states a whole policy before each episode or update."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from exobench.learners.shared.step_knowledge import Replanner
from exobench.learners.shared.user_class import UserBatch, UserClass
from exobench.learners.shared.views import Episode, GraphView, NumberedStepView, StepView


class Learner(UserClass):
    """The base class of your own learner. Define `policy` and `observe`, and set up its data in `start`.

    Each entry of `parameters` becomes an attribute before `start` is called. A learner that needs only `plan`
    and `possible`, or that returns a rule, runs at any size, in episodes, continuing runs and backtests.

    With `class Mine(Learner, memory=1)`, laws and policies may depend on that many past x. That needs
    episodes on tables. `memory` may also name a parameter.
    """

    def __init_subclass__(cls, memory: int | str | None = None, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if memory is not None:
            cls._exobench_memory = memory

    def policy(self) -> Any:
        """Return the policy to play next: `self.plan(law)`, a rule, or a table.

        A table holds action numbers `[stage, state]`, or probabilities `[stage, state, action]`.
        """
        raise NotImplementedError

    def observe(self, episode: Episode) -> None:
        """Learn from the `episode` just played, or from the periods since the last update."""
        raise NotImplementedError

    def plan(self, law: Any, fresh: bool = False) -> Any:
        """Find the best policy under a law, with whichever planner the scenario has.

        A continuing run is planned for the long run. There, and without tables, it may return its last policy
        until the data have grown by a third.

        Args:
            law: The probabilities `[x]`, or `[stage, x]`.
            fresh: Never return the policy of an earlier law.

        Returns:
            With tables, the optimal action numbers `[stage, state]`. In episodes they are lazy, so that all
            seeds are solved in one batch if `policy` returns them as they are. Without tables, a rule.
        """
        toolbox = self._exobench_toolbox
        return toolbox.view.plan(toolbox.seed, law, fresh)

    def possible(self, episode: Episode) -> np.ndarray:
        """Find the values of x that could have occurred.

        Args:
            episode: What `observe` was given.

        Returns:
            Booleans `[period, x]`: whether x explains that period's next state and reward.
        """
        toolbox = self._exobench_toolbox
        return toolbox.view.possible(toolbox.seed, episode)


class LearnerBatch(UserBatch):
    """Runs a user's `Learner` for a batch of seeds, with one instance for each."""

    required = "policy", "observe"
    needs_graph = False

    def start(self) -> None:
        """Choose how the learners see the run, and make them."""
        super().start()
        self.view = self.toolbox.view = self._new_view()
        with self.toolbox.noting_failures():
            self.learners: list[Learner] = [self.instance(seed) for seed in range(self.seeds)]

    def _new_view(self) -> Any:
        if self.is_on_graph:
            return GraphView(self.knowledge, self.context, self.seeds, self.toolbox.labels)
        planner = Replanner(self.knowledge, self.rngs, lambda: self.periods_seen)
        if self.knowledge.tables is None:
            return StepView(self.knowledge, planner)
        return NumberedStepView(self.knowledge, planner, self.rngs, self.toolbox.labels)

    def policy(self) -> Any:
        """Ask each learner for its policy, and return them as `BatchLearner.policy` describes."""
        self.toolbox.episode += 1
        with self.toolbox.noting_failures():
            answers = [self.view.read(seed, learner.policy()) for seed, learner in self._in_turn()]
        return self.view.joined(answers)

    def observe(self, episodes: Any) -> None:
        """Show each learner its own part of the `episodes`."""
        shown = self.view.episodes(episodes, shows_x=self.is_given_exogenous(self.settings))
        if self.context.memory:
            for episode, histories in zip(shown, self.contexts(episodes), strict=True):
                episode.histories = histories
        with self.toolbox.noting_failures():
            for seed, learner in self._in_turn():
                learner.observe(shown[seed])

    def _in_turn(self) -> Iterator[tuple[int, Learner]]:
        for seed, learner in enumerate(self.learners):
            self.toolbox.seed = seed
            yield seed, learner
