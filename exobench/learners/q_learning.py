"""Q-learning with Hoeffding bonuses (Jin, Allen-Zhu, Bubeck and Jordan, 2018)."""

from math import log

import numpy as np

from exobench.learners.shared.batch import DELTA, BatchLearner, Settings
from exobench.learners.shared.parameters import scale
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


class QLearning(BatchLearner):
    """Tabular, on the raw states, with no help from the known tables."""

    name = "q-learning"
    parameters = {"scale": scale(1e-3, "the bonus")}
    merges_states = False  # a node is a (stage, state)

    def start(self) -> None:
        model, shape = self.model, self.graph.row_of.shape
        self.iota = log(model.n_states * model.n_actions * self.episodes * model.horizon / DELTA)
        self.v = np.tile((model.horizon - self.graph.node_stage).astype(float), (self.seeds, 1))
        self.v[:, : len(self.graph.end_values)] = self.graph.end_values
        self.q = np.where(self.graph.allowed, self.v[..., None], -np.inf)
        self.visits = np.zeros(self.q.shape, dtype=np.int32)
        # Ties go to the highest priority. Drawn once, so each policy is fixed before its episode.
        self.priority = np.stack([rng.random(shape, dtype=np.float32) for rng in self.rngs])
        self.actions = np.where(self.graph.allowed, self.priority, -1).argmax(axis=-1).astype(np.int32)

    def policy(self) -> np.ndarray:
        return self.actions

    def observe(self, episodes: Episodes) -> None:
        # Stage h reads V of stage h + 1 before that changes, so all stages update at once.
        horizon, seed = self.model.horizon, np.arange(self.seeds)[:, None]
        here, after = (seed, episodes.nodes[:, :-1]), (seed, episodes.nodes[:, 1:])
        taken = (*here, episodes.actions)
        t = self.visits[taken] = self.visits[taken] + 1
        rate = (horizon + 1) / (horizon + t)
        bonus = self.settings["scale"] * np.sqrt(horizon**3 * self.iota / t)
        self.q[taken] = (1 - rate) * self.q[taken] + rate * (episodes.rewards + self.v[after] + bonus)

        q = self.q[here]
        best = q.max(axis=-1)
        self.v[here] = np.minimum(horizon - np.arange(horizon), best)
        self.actions[here] = np.where(q == best[..., None], self.priority[here], -1).argmax(axis=-1)

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        tables = 20 * model.horizon * model.n_states * model.n_actions
        return super().bytes_per_seed(model, episodes, settings) + tables
