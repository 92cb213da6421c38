"""What the learners share that estimate an MDP pair by pair. A pair is a (context, state, action).

Of the known tables they use only which actions are allowed, and the terminal values.
"""

from typing import NamedTuple

import numpy as np

from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.tabular import kernels
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


class Transitions(NamedTuple):
    """Sparse laws of the next state, in proportion to `weights`."""

    used: np.ndarray  # [..., pair]: the slots that are filled
    next_states: np.ndarray  # [..., pair, slot]
    weights: np.ndarray  # [..., pair, slot]

    @staticmethod
    def empty(shape: tuple[int, ...], slots: int) -> "Transitions":
        entries = *shape, slots
        return Transitions(np.zeros(shape, np.uint32), np.zeros(entries, np.uint32), np.zeros(entries))

    def of(self, seed: int) -> "Transitions":
        return Transitions(self.used[seed], self.next_states[seed], self.weights[seed])


def _sizes(model: Model, contexts: int) -> tuple[int, int]:
    """The pairs, and the most next states that one can have."""
    return contexts * model.n_states * model.n_actions, min(model.n_states, model.n_exogenous)


class TabularLearner(BatchLearner):
    merges_states = False

    def start(self) -> None:
        model = self.model
        pairs, slots = _sizes(model, self.context.count(model))
        self.visits, self.total_reward = np.zeros((2, self.seeds, pairs))
        self.seen = Transitions.empty((self.seeds, pairs), slots)
        # Ties follow a random order of each state's allowed actions, drawn once.
        priority = (np.where(model.allowed, rng.random(model.allowed.shape), 2) for rng in self.rngs)
        self.order = np.stack([each.argsort(axis=1).astype(np.uint32) for each in priority])
        self.n_allowed = model.allowed.sum(axis=1)
        self.tables = np.zeros((self.seeds, model.horizon + 1, model.n_states), dtype=np.int32)
        self.cells = self.graph.node_stage * model.n_states + self.graph.node_state

    def count(self, episodes: Episodes) -> tuple[np.ndarray, np.ndarray]:
        """Adds the steps, and returns their index into arrays [seed, pair]."""
        places = self.contexts(episodes).astype(np.int64) * self.model.n_states + episodes.states[:, :-1]
        taken = np.arange(self.seeds)[:, None], places * self.model.n_actions + episodes.actions
        np.add.at(self.visits, taken, 1.0)
        np.add.at(self.total_reward, taken, episodes.rewards)
        kernels.count_transitions(taken[1], episodes.states, *self.seen)
        return taken

    def plan(self, seed: int, rewards: np.ndarray, transitions: Transitions, clip: bool) -> None:
        """Backward induction on `rewards[pair]` and `transitions`. With `clip`, V <= the stages left."""
        choices = self.order[seed], self.n_allowed
        kernels.plan_on_pairs(rewards, *transitions, *choices, self.model.terminal, clip, self.tables[seed])

    def planned_actions(self) -> np.ndarray:
        return self.tables.reshape(self.seeds, -1).take(self.cells, axis=1)

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        pairs, slots = _sizes(model, cls.context_for(settings).count(model))
        return super().bytes_per_seed(model, episodes, settings) + pairs * (32 + 12 * slots)
