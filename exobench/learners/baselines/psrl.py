"""Posterior sampling for reinforcement learning, after Osband, Russo and Van Roy (2013)."""

import numpy as np

from exobench.learners.shared.batch import Settings
from exobench.learners.shared.parameters import PER_STAGE, Parameter
from exobench.learners.shared.tabular import TabularLearner, Transitions
from exobench.tabular import kernels
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model

PRIOR_MEAN, PRIOR_PRECISION = 0.5, 4.0  # of a mean reward, which lies in [0, 1]
PRIOR_PIECES = 5  # next states that share the prior's part of a draw; see `kernels.draw_transitions`


class Psrl(TabularLearner):
    """Plans on one MDP drawn from a posterior, with no help from the known tables."""

    name = "psrl"
    parameters = {
        "noise": Parameter(0.1, "a reward's standard deviation", grid=(0.01, 0.03, 0.1), minimum=1e-9),
        "per_stage": PER_STAGE,
    }

    def start(self) -> None:
        super().start()
        pairs, slots = self.seen.weights.shape[1:]
        self.drawn = Transitions.empty((pairs,), slots + PRIOR_PIECES)

    def policy(self) -> np.ndarray:
        variance = self.settings["noise"] ** 2
        for seed, rng in enumerate(self.rngs):
            # Each mean reward is normal, and each law of the next state is Dirichlet(counts + 1 / S).
            precision = PRIOR_PRECISION + self.visits[seed] / variance
            mean = (PRIOR_PRECISION * PRIOR_MEAN + self.total_reward[seed] / variance) / precision
            rewards = mean + rng.standard_normal(len(mean)) / np.sqrt(precision)
            kernels.draw_transitions(rng, self.model.n_states, *self.seen.of(seed), *self.drawn)
            self.plan(seed, rewards, self.drawn, clip=False)
        return self.planned_actions()

    def observe(self, episodes: Episodes) -> None:
        self.count(episodes)

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        return 2 * PRIOR_PIECES * model.horizon * model.n_states * model.n_actions
