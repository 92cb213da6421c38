"""The base of `ucbvi` and `psrl`, which estimate an ordinary MDP from counts.

Each state-action pair is estimated from its own visits alone. With `per_stage`, every stage has pairs of its
own. A pair's number is (stage * S + state) * A + action, where the stage is 0 if stages are pooled. Of the
known tables, these learners use only which actions are allowed, and the terminal values.
"""

from typing import NamedTuple

import numpy as np

from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.tabular import kernels
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


class Transitions(NamedTuple):
    """A sparse distribution of the next state for each pair. Each next state fills one slot of its pair.

    Attributes:
        used: The number of slots that are filled, [..., pair].
        next_states: The state in each slot, [..., pair, slot].
        weights: Numbers in proportion to the probabilities, such as counts, [..., pair, slot].
    """

    used: np.ndarray
    next_states: np.ndarray
    weights: np.ndarray

    @staticmethod
    def empty(shape: tuple[int, ...], slots: int) -> "Transitions":
        """Allocate distributions with no next state in them yet.

        Args:
            shape: (pairs,) or (seeds, pairs).
            slots: The most next states that a pair can have.

        Returns:
            Transitions whose arrays are all zero.
        """
        entries = (*shape, slots)
        return Transitions(np.zeros(shape, np.uint32), np.zeros(entries, np.uint32), np.zeros(entries))

    def of_seed(self, seed: int) -> "Transitions":
        """One seed's part of a batch's transitions.

        Args:
            seed: An index into the first axis.

        Returns:
            Views of the arrays, without that axis.
        """
        return Transitions(self.used[seed], self.next_states[seed], self.weights[seed])


def _pairs_and_slots(model: Model, contexts: int) -> tuple[int, int]:
    """The number of pairs, and the most next states that one pair can have."""
    return contexts * model.n_states * model.n_actions, min(model.n_states, model.n_exogenous)


class TabularLearner(BatchLearner):
    """A learner that counts each pair's visits, rewards and next states. A subclass plans on the counts.

    Attributes:
        visits: How often each pair was played, [seed, pair].
        total_reward: The sum of its rewards, [seed, pair].
        transition_counts: How often it led to each next state.
        tie_order: Each state's actions, [seed, state, rank]. The allowed ones come first, in a random order
            that is drawn once, and the earliest wins a tie.
    """

    merges_states = False

    def start(self) -> None:
        """Start with no counts, and draw the order in which ties are broken."""
        model = self.model
        pairs, slots = _pairs_and_slots(model, self.context.count(model))
        self.visits = np.zeros((self.seeds, pairs))
        self.total_reward = np.zeros((self.seeds, pairs))
        self.transition_counts = Transitions.empty((self.seeds, pairs), slots)

        # A forbidden action's key is 2, so it sorts after every allowed one.
        sort_keys = (np.where(model.allowed, rng.random(model.allowed.shape), 2) for rng in self.rngs)
        self.tie_order = np.stack([keys.argsort(axis=1).astype(np.uint32) for keys in sort_keys])
        self._n_allowed = model.allowed.sum(axis=1)
        self._policies = np.zeros((self.seeds, model.horizon + 1, model.n_states), dtype=np.int32)
        # Where each node of the graph lies in a flattened policy [stage, state].
        self._node_positions = self.graph.node_stage * model.n_states + self.graph.node_state

    def observe(self, episodes: Episodes) -> None:
        """Count the steps.

        Args:
            episodes: The episode that each seed has just played.
        """
        self.count_steps(episodes)

    def count_steps(self, episodes: Episodes) -> tuple[np.ndarray, np.ndarray]:
        """Add each step to its pair's visits, total reward and transition counts.

        Args:
            episodes: The episode that each seed has just played.

        Returns:
            An index into arrays [seed, pair], which picks the pairs that were played as [seed, stage].
        """
        model = self.model
        contexts = self.contexts(episodes).astype(np.int64)
        pairs = (contexts * model.n_states + episodes.states[:, :-1]) * model.n_actions + episodes.actions
        taken = (np.arange(self.seeds)[:, None], pairs)
        np.add.at(self.visits, taken, 1.0)
        np.add.at(self.total_reward, taken, episodes.rewards)
        kernels.count_transitions(pairs, episodes.states, *self.transition_counts)
        return taken

    def solve_mdp(self, seed: int, rewards: np.ndarray, transitions: Transitions, clip: bool) -> None:
        """Solve one seed's MDP by backward induction, and keep its policy for `planned_actions`.

        Args:
            seed: The seed's index in the batch.
            rewards: The mean reward of each pair, [pair]. A pair with an infinite one needs no transitions.
            transitions: Each pair's distribution of the next state.
            clip: Whether to keep each value at or below the number of stages left.
        """
        kernels.plan_on_pairs(
            rewards,
            *transitions,
            self.tie_order[seed],
            self._n_allowed,
            self.model.terminal,
            clip,
            self._policies[seed],
        )

    def planned_actions(self) -> np.ndarray:
        """The policy that `solve_mdp` last found for each seed.

        Returns:
            Actions, [seed, node].
        """
        return self._policies.reshape(self.seeds, -1).take(self._node_positions, axis=1)

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.bytes_per_seed`, with the counts of every pair."""
        pairs, slots = _pairs_and_slots(model, cls.context_for(settings).count(model))
        return super().bytes_per_seed(model, episodes, settings) + pairs * (32 + 12 * slots)
