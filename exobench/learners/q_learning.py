"""Q-learning with Hoeffding bonuses, after Jin, Allen-Zhu, Bubeck and Jordan (2018, Algorithm 1).

It is model-free: it keeps a Q for each stage, state and action, and makes no use of the known dynamics.
When action a is taken in state s at stage h for the t-th time, and leads to s':

    rate       = (H + 1) / (H + t)
    bonus      = scale * sqrt(H^3 iota / t), where iota = log(S A K H / delta)
    Q_h(s, a)  = (1 - rate) Q_h(s, a) + rate (reward + V_{h+1}(s') + bonus)
    V_h(s)     = min(stages left, max_a Q_h(s, a))

S, A, K and H count the states, actions, episodes and stages. docs/studies/paper.md lists our choices.
"""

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
    merges_states = False  # so a node of the graph is one (stage, state)

    def start(self) -> None:
        """Start V [seed, node] and Q [seed, node, action] at the stages left, the most that can be earned."""
        model = self.model
        graph = self.graph
        self.iota = log(model.n_states * model.n_actions * self.episodes * model.horizon / DELTA)
        self.v = np.tile((model.horizon - graph.node_stage).astype(float), (self.seeds, 1))
        self.v[:, : len(graph.end_values)] = graph.end_values
        self.q = np.where(graph.allowed, self.v[..., None], -np.inf)
        self.visits = np.zeros(self.q.shape, dtype=np.int32)
        # A tie goes to the action of the highest priority. Priorities are drawn once, so that each
        # episode's policy is fixed before it is played, and can be evaluated exactly.
        self.priority = np.stack([rng.random(graph.row_of.shape, dtype=np.float32) for rng in self.rngs])
        self.actions = np.where(graph.allowed, self.priority, -1).argmax(axis=-1).astype(np.int32)

    def policy(self) -> np.ndarray:
        """The policy that is greedy in Q.

        Returns:
            Actions, [seed, node].
        """
        return self.actions

    def observe(self, episodes: Episodes) -> None:
        """Update Q, V and the greedy action at each state that was visited.

        Stage h reads V of stage h + 1 before that changes, so all stages can be updated at once.

        Args:
            episodes: The episode that each seed has just played.
        """
        horizon = self.model.horizon
        seed = np.arange(self.seeds)[:, None]
        # Each of these indices picks an array [seed, stage].
        state = (seed, episodes.nodes[:, :-1])
        next_state = (seed, episodes.nodes[:, 1:])
        taken = (*state, episodes.actions)

        visits = self.visits[taken] + 1  # t
        self.visits[taken] = visits
        rate = (horizon + 1) / (horizon + visits)
        bonus = self.settings["scale"] * np.sqrt(horizon**3 * self.iota / visits)
        target = episodes.rewards + self.v[next_state] + bonus
        self.q[taken] = (1 - rate) * self.q[taken] + rate * target

        q = self.q[state]
        best = q.max(axis=-1)
        self.v[state] = np.minimum(horizon - np.arange(horizon), best)
        self.actions[state] = np.where(q == best[..., None], self.priority[state], -1).argmax(axis=-1)

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.bytes_per_seed`, with the tables of Q, visits and priorities."""
        tables = 20 * model.horizon * model.n_states * model.n_actions
        return super().bytes_per_seed(model, episodes, settings) + tables
