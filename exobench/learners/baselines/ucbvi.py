"""Upper confidence bound value iteration (UCBVI), after Azar, Osband and Munos (2017).

It estimates each state and action's reward and next state from that pair's own n visits, and makes no use of
the known dynamics. Before each episode it runs backward induction, with Hoeffding's bonus:

    bonus     = scale * H * sqrt(iota / n), where iota = log(S A K H / delta)
    Q_h(s, a) = mean reward + bonus + the mean of V_{h+1} over the next states seen
    V_h(s)    = min(stages left, max_a Q_h(s, a))

S, A, K and H count the states, actions, episodes and stages. An untried action has an infinite bonus.
"""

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
        """Start with no counts, and so with an infinite bonus everywhere."""
        super().start()
        model = self.model
        self.iota = log(model.n_states * model.n_actions * self.episodes * model.horizon / DELTA)
        self.optimistic_reward = np.full(self.visits.shape, np.inf)  # mean reward + bonus, [seed, pair]

    def policy(self) -> np.ndarray:
        """Solve each seed's estimated MDP, with the bonus added to its rewards.

        Returns:
            The greedy actions, [seed, node].
        """
        for seed in range(self.seeds):
            counts = self.transition_counts.of_seed(seed)
            self.solve_mdp(seed, self.optimistic_reward[seed], counts, clip=True)
        return self.planned_actions()

    def observe(self, episodes: Episodes) -> None:
        """Count the steps, and update the mean reward and the bonus of the pairs that were visited.

        Args:
            episodes: The episode that each seed has just played.
        """
        taken = self.count_steps(episodes)
        visits = self.visits[taken]
        bonus = self.settings["scale"] * self.model.horizon * np.sqrt(self.iota / visits)
        self.optimistic_reward[taken] = self.total_reward[taken] / visits + bonus

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.steps_per_episode`. Each stage visits every state and every transition seen."""
        transitions = min(model.n_states * model.n_actions * model.n_exogenous, episodes * model.horizon)
        return model.horizon * (model.n_states + transitions)
