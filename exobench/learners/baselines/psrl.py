"""Posterior sampling for reinforcement learning (PSRL), after Osband, Russo and Van Roy (2013).

Before each episode it draws one MDP from its posterior, and plays that MDP's optimal policy. Each state and
action has a posterior of its own, which makes no use of the known dynamics:

- Its mean reward has a normal prior, and rewards are taken as normal with the standard deviation `noise`.
- Its law of the next state has a Dirichlet prior of 1 / S for each of the S states.
"""

import numpy as np

from exobench.learners.shared.batch import Settings
from exobench.learners.shared.parameters import PER_STAGE, Parameter
from exobench.learners.shared.tabular import TabularLearner, Transitions
from exobench.tabular import kernels
from exobench.tabular.model import Model

# The prior of a mean reward, which lies in [0, 1]. A precision is the inverse of a variance.
PRIOR_MEAN = 0.5
PRIOR_PRECISION = 4.0
# The prior's share of a drawn law goes to this many random next states: see `kernels.draw_transitions`.
PRIOR_PIECES = 5


class Psrl(TabularLearner):
    """Plans on one MDP drawn from a posterior, with no help from the known tables."""

    name = "psrl"
    parameters = {
        "noise": Parameter(0.1, "a reward's standard deviation", grid=(0.01, 0.03, 0.1), minimum=1e-9),
        "per_stage": PER_STAGE,
    }

    def start(self) -> None:
        """Start with no counts, and set aside the memory for one seed's drawn transitions."""
        super().start()
        pairs, slots = self.transition_counts.weights.shape[1:]
        self.drawn_transitions = Transitions.empty((pairs,), slots + PRIOR_PIECES)

    def policy(self) -> np.ndarray:
        """Draw an MDP for each seed, and solve it.

        Returns:
            Its optimal actions, [seed, node].
        """
        variance = self.settings["noise"] ** 2
        for seed, rng in enumerate(self.rngs):
            precision = PRIOR_PRECISION + self.visits[seed] / variance
            mean = (PRIOR_PRECISION * PRIOR_MEAN + self.total_reward[seed] / variance) / precision
            drawn_rewards = mean + rng.standard_normal(len(mean)) / np.sqrt(precision)
            counts = self.transition_counts.of_seed(seed)
            kernels.draw_transitions(rng, self.model.n_states, *counts, *self.drawn_transitions)
            self.solve_mdp(seed, drawn_rewards, self.drawn_transitions, clip=False)
        return self.planned_actions()

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.steps_per_episode`. Every state and action is drawn anew, and planned on."""
        return 2 * PRIOR_PIECES * model.horizon * model.n_states * model.n_actions
