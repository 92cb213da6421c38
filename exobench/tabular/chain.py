"""One step of dynamic programming for a model under a given law, either forward or backward.

If the law of x depends on earlier values of x, the state alone is not Markov, but the pair (history, state)
is. So everything here is indexed by those pairs. A law with no memory has only the empty history.
"""

from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.limits import MAX_POLICY, require_at_most
from exobench.tabular import kernels
from exobench.tabular.kernels import BEST
from exobench.tabular.model import Model


class FlatTables(NamedTuple):
    """A model's `Tables`, extended to find the next pair in a flattened array `[history, state]`.

    The next pair's index is `history_offset[history] + offset[state, action] + step[kind[state, action], x]`.
    """

    offset: np.ndarray  # [state, action]
    kind: np.ndarray  # [state, action]
    paid: np.ndarray  # broadcasts to [state, action]
    earned: np.ndarray  # [kind, x]
    step: np.ndarray  # [kind, x]: the shift of the state, plus the move to the history that ends in x
    history_offset: np.ndarray  # [history]: the index at which the histories that can follow it begin


class OutcomeCache(NamedTuple):
    """The distribution of each kind's step, under the context of the law that it last met.

    Neighbouring values of x that make the same step, such as all demands that empty the shelf, are merged
    into one outcome. That shortens the sums. The kernels fill this cache as they go.
    """

    context: np.ndarray  # [kind]: the context that the entry holds for, or -1 if it is empty
    n_outcomes: np.ndarray  # [kind]
    mean_earned: np.ndarray  # [kind]
    step: np.ndarray  # [kind, outcome]
    probability: np.ndarray  # [kind, outcome]


class PolicySteps(NamedTuple):
    """The table entries of a deterministic policy's actions, gathered for speed. Each is `[pair]`."""

    history: np.ndarray
    action: np.ndarray
    kind: np.ndarray
    offset: np.ndarray  # the index of the next pair, before the step that depends on x
    paid: np.ndarray


def check_histories(model: Model, context: Context) -> None:
    """Raise `InputError` if a policy for `model` that sees the histories of `context` would be too large."""
    size = context.n_histories(model.n_exogenous) * model.horizon * model.n_states
    require_at_most(
        "histories x stages x states", size, MAX_POLICY, "Use a shorter memory or a smaller problem."
    )


class Chain:
    """The Markov chain of (history, state) pairs under a law and a policy, which at first is the optimal one.

    Args:
        model: The known dynamics.
        law: The probabilities `[stage, history, action, x]`. An axis on which they do not depend may have
            length 1.
        memory: How many past values of x a history holds.
        hidden: Only with a memory of one: `[kind, x]`, true where the step does not reveal x. The next
            history is then the empty one.

    Attributes:
        shape: The numbers of histories and states.
    """

    def __init__(self, model: Model, law: np.ndarray, memory: int, hidden: np.ndarray | None = None) -> None:
        context = Context(memory=memory)
        check_histories(model, context)
        tables = model.tables
        history_offsets = context.next_history(model.n_exogenous) * model.n_states  # [history, x]
        step = tables.shift + (history_offsets[0] - history_offsets[0, 0]) if memory else tables.shift
        if hidden is not None:
            step = np.where(hidden, tables.shift - model.n_states, step)

        self.model = model
        self.law = np.require(law, float, ["C", "W"])
        self.memory = memory
        self.shape = (len(history_offsets), model.n_states)
        self.tables = FlatTables(
            tables.offset, tables.kind, tables.paid, tables.earned, step, history_offsets[:, 0].copy()
        )
        self.cache = OutcomeCache(
            context=np.full(len(step), -1),
            n_outcomes=np.zeros(len(step), np.uint32),
            mean_earned=np.zeros(len(step)),
            step=np.empty(step.shape, np.int32),
            probability=np.empty(step.shape),
        )
        self.follow(BEST)

    @staticmethod
    def of_every_x(model: Model, memory: int, hidden: np.ndarray | None = None) -> "Chain":
        """A chain in which every x can occur, to find what any law could reach. The arguments are `Chain`'s.

        Its weights do not sum to 1, so it gives no values.
        """
        return Chain(model, np.ones((1, 1, 1, model.n_exogenous)), memory, hidden)

    def follow(self, policy: np.ndarray | int, action_weights: np.ndarray | None = None) -> "Chain":
        """Set the policy.

        Args:
            policy: Anything that broadcasts to `[stage, history, state]`. An entry is an action's number,
                `BEST` for the optimal action, or `MIXED` for a random one among those that are allowed.
            action_weights: `[stage, state, action]`: `MIXED` draws in proportion to them. By default they
                are equal.

        Returns:
            This chain.
        """
        if action_weights is None:
            action_weights = np.ones((1, 1, self.model.n_actions))
        self.policy = np.array(policy, np.int32, order="C", ndmin=3)
        self.action_weights = np.ascontiguousarray(action_weights)
        return self

    @property
    def start(self) -> np.ndarray:
        """A mask `[history, state]` that is true only at the empty history and the starting state."""
        mask = np.zeros(self.shape, dtype=bool)
        mask[0, self.model.start] = True
        return mask

    def forward(self, stage: int, mask: np.ndarray) -> np.ndarray:
        """Find the pairs to which the policy can lead in one step. `BEST` and `MIXED` may take any action.

        Args:
            stage: The stage in which the step is taken.
            mask: `[history, state]`, true at the pairs to start from.

        Returns:
            The same kind of mask, for the next stage.
        """
        successors = np.zeros(self.shape, dtype=bool)
        policy = _at_stage(self.policy, stage)
        kernels.mark_successors(self.tables, self.cache, self.law, stage, policy, mask, successors.ravel())
        return successors

    def reachable(self) -> np.ndarray:
        """A mask `[stage, history, state]` of what the policy can reach. It has `horizon + 1` stages."""
        reached = [self.start]
        is_stationary = len(self.law) == len(self.policy) == 1
        for stage in range(self.model.horizon):
            is_fixed_point = is_stationary and stage > 0 and np.array_equal(reached[-1], reached[-2])
            reached.append(reached[-1] if is_fixed_point else self.forward(stage, reached[-1]))
        return np.array(reached)

    def ever_reached(self) -> np.ndarray:
        """A mask `[history, state]` of what a stationary policy can reach in any number of steps."""
        seen = frontier = self.start
        while frontier.any():
            frontier = self.forward(0, frontier) & ~seen
            seen = seen | frontier
        return seen

    def backward(
        self, stage: int, mask: np.ndarray, next_values: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Apply the policy's Bellman operator: the expected reward plus the expected next value.

        Args:
            stage: The stage whose values are wanted.
            mask: `[history, state]`, true at the pairs whose values are wanted.
            next_values: The values `[history, state]` of the next stage.

        Returns:
            The values and the actions taken, each `[history, state]`. Outside `mask` they are 0 and -1.
        """
        values = np.zeros(self.shape)
        actions = np.full(self.shape, -1, dtype=np.int32)
        kernels.bellman_backup(
            self.tables,
            self.cache,
            self.law,
            stage,
            _at_stage(self.policy, stage),
            _at_stage(self.action_weights, stage),
            mask,
            next_values.ravel(),
            values,
            actions,
        )
        return values, actions


class ReachableChain:
    """The part of `chain` that its stationary policy can ever reach, which is often a small one.

    Values here are vectors `[pair]`, with an entry for each reachable (history, state) pair.

    Attributes:
        mask: `[history, state]`, true at the reachable pairs.
        pairs: `[pair]`: the index of each in the flattened mask.
        states: `[pair]`: the state of each.
        start: The number of the starting pair.
        policy: The actions `[history, state]` that the last call of `backward` took.
    """

    def __init__(self, chain: Chain) -> None:
        at_any_stage = Chain(chain.model, chain.law.sum(axis=0, keepdims=True), chain.memory)
        self.chain = chain
        self.mask = at_any_stage.follow(chain.policy).ever_reached()
        self.pairs = np.flatnonzero(self.mask)
        self.policy = chain.policy[0]
        self.start = int(np.searchsorted(self.pairs, chain.model.start))
        histories, self.states = np.divmod(self.pairs, chain.shape[1])
        self._next_values = np.zeros(chain.shape)
        is_deterministic = self.policy.min() >= 0  # it holds neither BEST nor MIXED
        self._steps = self._policy_steps(histories) if is_deterministic else None

    def _policy_steps(self, histories: np.ndarray) -> PolicySteps:
        tables = self.chain.model.tables
        actions = np.broadcast_to(self.policy, self.chain.shape)[histories, self.states]
        return PolicySteps(
            history=histories.astype(np.int32),
            action=actions,
            kind=tables.kind[self.states, actions],
            offset=self.chain.tables.history_offset[histories] + tables.offset[self.states, actions],
            paid=tables.paid_at(self.states, actions),
        )

    def backward(self, stage: int, next_values: np.ndarray) -> np.ndarray:
        """Apply the Bellman operator to `next_values[pair]`, and return the values `[pair]` at `stage`."""
        chain = self.chain
        flat_values = self._next_values.ravel()
        flat_values[self.pairs] = next_values
        if self._steps:
            return kernels.policy_backup(
                chain.tables, chain.cache, chain.law, stage, self._steps, flat_values
            )
        values, self.policy = chain.backward(stage, self.mask, self._next_values)
        return values[self.mask]

    def is_closed(self, inside: np.ndarray) -> bool:
        """Whether no step leaves the set of pairs where `inside[pair]` is true."""
        members = np.zeros(self.chain.shape, dtype=bool)
        members[self.mask] = inside
        return not (self.chain.forward(0, members) & ~members).any()


def _at_stage(table: np.ndarray, stage: int) -> np.ndarray:
    """The entry of `table` for `stage`. A table of length 1 serves every stage."""
    return table[min(stage, len(table) - 1)]
