"""What the learners share that replay each episode's x for every state and action."""

import numpy as np

from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.tabular import kernels
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


class ReplayLearner(BatchLearner):
    """After episode k, every Q moves by `rate(k)` of the way to reward + V(next state), under its x."""

    sees_exogenous = True
    foresight: bool  # V is the best total under the episode's later x, and not the largest Q

    def rate(self, k: int) -> float:
        raise NotImplementedError

    def start(self) -> None:
        self.q, self.k = np.zeros((self.seeds, len(self.graph.row_source))), 0
        self.actions = np.tile(self.graph.allowed.argmax(axis=1).astype(np.int32), (self.seeds, 1))

    def policy(self) -> np.ndarray:
        return self.actions

    def observe(self, episodes: Episodes) -> None:
        self.k += 1
        kernels.replay(
            self.graph, episodes.exogenous, self.rate(self.k), self.foresight, self.q, self.actions
        )

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        return model.horizon * model.n_states * model.n_actions

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        rows = model.horizon * model.n_states * model.n_actions
        return super().bytes_per_seed(model, episodes, settings) + 8 * rows
