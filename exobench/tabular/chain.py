"""A model under a given law, on (history, state) pairs: one step forward, or one step back."""

from typing import NamedTuple

import numpy as np

from exobench.context import Context
from exobench.limits import MAX_POLICY, require_at_most
from exobench.tabular import kernels
from exobench.tabular.kernels import BEST
from exobench.tabular.model import Model


class Moves(NamedTuple):
    """The tables, for values that are laid out [history, state] and flattened."""

    offset: np.ndarray
    kind: np.ndarray
    paid: np.ndarray
    earned: np.ndarray
    step: np.ndarray  # [kind, x]: the shift, and the move to the history that ends in x
    history_place: np.ndarray  # [history]: where the next histories begin


class Terms(NamedTuple):
    """Each kind under one context of the law. Values of x that make the same step are one term."""

    context: np.ndarray  # [kind]: the one that it was last worked out for
    size: np.ndarray  # the number of its terms
    mean: np.ndarray  # of what is earned
    step: np.ndarray  # [kind, term]
    chance: np.ndarray


class Taken(NamedTuple):
    """What one action for each of some (history, state) pairs does, side by side in memory."""

    history: np.ndarray
    action: np.ndarray
    kind: np.ndarray
    place: np.ndarray  # the offset, in the next history
    paid: np.ndarray


def check_histories(model: Model, context: Context) -> None:
    size = context.n_histories(model.n_exogenous) * model.horizon * model.n_states
    require_at_most(
        "histories x stages x states", size, MAX_POLICY, "Use a shorter memory or a smaller problem."
    )


class Chain:
    """`law` is [stage, history, action, x], for histories of `memory` values; an axis may have length 1.

    A policy is `[stage, history, state]`, likewise. It holds actions, BEST, or MIXED for a draw among the
    allowed actions in proportion to `shares[stage, state, action]`. With a memory of one, an x that is
    `hidden[kind, x]` leaves the history empty.
    """

    def __init__(self, model: Model, law: np.ndarray, memory: int, hidden: np.ndarray | None = None) -> None:
        context, tables = Context(memory=memory), model.tables
        check_histories(model, context)
        places = context.next_history(model.n_exogenous) * model.n_states
        step = tables.shift + (places[0] - places[0, 0]) if memory else tables.shift
        if hidden is not None:
            step = np.where(hidden, tables.shift - model.n_states, step)
        self.model, self.law, self.shape = (
            model,
            np.require(law, float, ["C", "W"]),
            (len(places), model.n_states),
        )
        self.moves = Moves(tables.offset, tables.kind, tables.paid, tables.earned, step, places[:, 0].copy())
        self.memory, kinds = memory, len(step)
        by_kind = np.full(kinds, -1), np.zeros(kinds, np.uint32), np.zeros(kinds)
        self.terms = Terms(*by_kind, np.empty(step.shape, np.int32), np.empty(step.shape))
        self.follow(BEST)

    @staticmethod
    def of_every_x(model: Model, memory: int, hidden: np.ndarray | None = None) -> "Chain":
        """For what could happen, whatever the law."""
        return Chain(model, np.ones((1, 1, 1, model.n_exogenous)), memory, hidden)

    def follow(self, policy: np.ndarray | int, shares: np.ndarray | None = None) -> "Chain":
        self.policy = np.array(policy, np.int32, order="C", ndmin=3)
        self.shares = (
            np.ones((1, 1, self.model.n_actions)) if shares is None else np.ascontiguousarray(shares)
        )
        return self

    @property
    def start(self) -> np.ndarray:
        here = np.zeros(self.shape, dtype=bool)
        here[0, self.model.start] = True
        return here

    def forward(self, stage: int, here: np.ndarray) -> np.ndarray:
        """Where the policy may lead from `here`. BEST and MIXED count as every allowed action."""
        after = np.zeros(self.shape, dtype=bool)
        kernels.spread(
            self.moves, self.terms, self.law, stage, _of_stage(self.policy, stage), here, after.ravel()
        )
        return after

    def reachable(self) -> np.ndarray:
        """[stage, history, state], with the end as a stage more."""
        reached, steady = [self.start], len(self.law) == len(self.policy) == 1
        for stage in range(self.model.horizon):
            settled = steady and stage > 0 and np.array_equal(reached[-1], reached[-2])
            reached.append(reached[-1] if settled else self.forward(stage, reached[-1]))
        return np.array(reached)

    def ever_reached(self) -> np.ndarray:
        """[history, state], with no horizon."""
        seen = new = self.start
        while new.any():
            new = self.forward(0, new) & ~seen
            seen = seen | new
        return seen

    def backward(self, stage: int, here: np.ndarray, later: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The expected reward plus `later` value, and the action taken. They are 0 and -1 outside `here`."""
        values, actions = np.zeros(self.shape), np.full(self.shape, -1, dtype=np.int32)
        policy = _of_stage(self.policy, stage), _of_stage(self.shares, stage)
        kernels.back_up(
            self.moves, self.terms, self.law, stage, *policy, here, later.ravel(), values, actions
        )
        return values, actions


class Reached:
    """The pairs that a stationary policy ever reaches. Values are packed: one for each of those pairs."""

    def __init__(self, chain: Chain) -> None:
        at_any_stage = Chain(chain.model, chain.law.sum(axis=0, keepdims=True), chain.memory)
        self.chain, self.here = chain, at_any_stage.follow(chain.policy).ever_reached()
        self.pairs, self.policy = np.flatnonzero(self.here), chain.policy[0]
        self.start = int(np.searchsorted(self.pairs, chain.model.start))
        history, self.states = np.divmod(self.pairs, chain.shape[1])
        self._later, self._taken = np.zeros(chain.shape), None
        if self.policy.min() >= 0:
            tables = chain.model.tables
            pair = self.states, np.broadcast_to(self.policy, chain.shape)[history, self.states]
            place = chain.moves.history_place[history] + tables.offset[pair]
            self._taken = Taken(
                history.astype(np.int32), pair[1], tables.kind[pair], place, tables.paid_at(*pair)
            )

    def backward(self, stage: int, later: np.ndarray) -> np.ndarray:
        """`policy` then holds the actions taken."""
        chain, unpacked = self.chain, self._later.ravel()
        unpacked[self.pairs] = later
        if self._taken:
            return kernels.back_up_packed(chain.moves, chain.terms, chain.law, stage, self._taken, unpacked)
        values, self.policy = chain.backward(stage, self.here, self._later)
        return values[self.here]

    def is_closed(self, inside: np.ndarray) -> bool:
        """Whether no step leaves the set of pairs where `inside[pair]` is true."""
        members = np.zeros(self.chain.shape, dtype=bool)
        members[self.here] = inside
        return not (self.chain.forward(0, members) & ~members).any()


def _of_stage(table: np.ndarray, stage: int) -> np.ndarray:
    return table[min(stage, len(table) - 1)]
