"""UCBVI with Hoeffding's bonus, after Azar, Osband and Munos (2017)."""

from math import log

import numpy as np

from exobench.learners.shared.batch import DELTA, Settings
from exobench.learners.shared.parameters import PER_STAGE, Parameter
from exobench.learners.shared.tabular import TabularLearner
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


class Ucbvi(TabularLearner):
    """Optimistic value iteration on counts for each state and action, with no help from the known tables."""

    name = "ucbvi"
    parameters = {
        "scale": Parameter(1e-3, "multiplies the bonus", grid=(1e-4, 1e-3, 1e-2, 1e-1), minimum=0),
        "per_stage": PER_STAGE,
    }

    def start(self) -> None:
        super().start()
        model = self.model
        self.iota = log(model.n_states * model.n_actions * self.episodes * model.horizon / DELTA)
        self.optimistic_reward = np.full(self.visits.shape, np.inf)  # an untried action comes first

    def policy(self) -> np.ndarray:
        # Q = mean reward + bonus + the mean of V over the next states seen, and V = min(max Q, stages left).
        for seed in range(self.seeds):
            self.plan(seed, self.optimistic_reward[seed], self.seen.of(seed), clip=True)
        return self.planned_actions()

    def observe(self, episodes: Episodes) -> None:
        taken = self.count(episodes)
        n = self.visits[taken]
        bonus = self.settings["scale"] * self.model.horizon * np.sqrt(self.iota / n)
        self.optimistic_reward[taken] = self.total_reward[taken] / n + bonus

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        transitions = min(model.n_states * model.n_actions * model.n_exogenous, episodes * model.horizon)
        return model.horizon * (model.n_states + transitions)
