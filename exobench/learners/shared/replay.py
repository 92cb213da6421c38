"""The base of `replay-q` and `hindsight`, which replay each episode's x for every state and action.

The dynamics are known, so an observed x_1, ..., x_H says what every action would have done in every
state. After episode k, for each stage h from the last to the first, and for every state s and action a:

    target_h(s, a) = reward(s, a, x_h) + V_{h+1}(next_state(s, a, x_h))
    Q_h(s, a)     += rate(k) * (target_h(s, a) - Q_h(s, a))
    V_h(s)         = max_a target_h(s, a) with foresight, and max_a Q_h(s, a) without

The next policy is greedy in Q. `kernels.replay` is this loop, compiled.
"""

import numpy as np

from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.tabular import kernels
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model
from exobench.tabular.planner import Planner


class ReplayLearner(BatchLearner):
    """A learner that replays x. A subclass sets `rate` and `foresight`."""

    sees_exogenous = True
    foresight: bool  # whether V is the best total with the episode's later x known

    def rate(self, episode: int) -> float:
        """The learning rate.

        Args:
            episode: The number of the episode that has just been played, counted from 1.

        Returns:
            The share of the way that Q moves towards its target. It must be 1 for the first episode.
        """
        raise NotImplementedError

    def start(self) -> None:
        """Before any data, plan on the uniform law of x, as `plug-in` does."""
        self.episodes_seen = 0
        self.q = np.zeros((self.seeds, len(self.graph.row_source)))  # the first rate is 1, which replaces it
        uniform = np.full((1, 1, self.model.n_exogenous), 1 / self.model.n_exogenous)
        self.actions = np.tile(Planner(self.graph, seeds=1).greedy(uniform), (self.seeds, 1))

    def policy(self) -> np.ndarray:
        """The policy that is greedy in Q.

        Returns:
            Actions, [seed, node].
        """
        return self.actions

    def observe(self, episodes: Episodes) -> None:
        """Update Q and the greedy actions at every stage, state and action.

        Args:
            episodes: The episode that each seed has just played, with its x.
        """
        self.episodes_seen += 1
        rate = self.rate(self.episodes_seen)
        kernels.replay(self.graph, episodes.exogenous, rate, self.foresight, self.q, self.actions)

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.steps_per_episode`. There is one update for each stage, state and action."""
        return model.horizon * model.n_states * model.n_actions

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.bytes_per_seed`, with the table of Q."""
        q_bytes = 8 * model.horizon * model.n_states * model.n_actions
        return super().bytes_per_seed(model, episodes, settings) + q_bytes
