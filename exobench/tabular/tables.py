"""The known dynamics as tables, in a two-level form that is much smaller than `[state, action, x]`."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from exobench.errors import InputError, as_numbers
from exobench.limits import MAX_TABLE, require_at_most

FORBIDDEN = -1  # in place of a kind, for an action that is not allowed


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Group the equal rows of a matrix. It is a faster `np.unique(rows, axis=0)`, which compares bytes.

    Args:
        rows: An array `[row, column]`.

    Returns:
        The first row of each group, `[group]`, and the group of each row, `[row]`.
    """
    rows = np.ascontiguousarray(rows)
    as_bytes = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, group = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first, group.astype(np.int32)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tables:
    """The next state and the reward for every state s, action a and exogenous value x, in two levels.

    In most problems x interacts with only a small part of the state and action, which is called their kind.
    In an inventory problem it is the stock on the shelf: the orders in transit move up whatever the demand.
    So each table is a part that does not depend on x, plus a part that depends only on the kind and x:

        next_state[s, a, x] = offset[s, a] + shift[kind[s, a], x]
        reward[s, a, x]     = paid[s, a]   + earned[kind[s, a], x]

    Args:
        offset: Whole numbers `[state, action]`.
        kind: `[state, action]`: a row of `shift` and `earned`, or -1 to forbid the action.
        shift: Whole numbers `[kind, x]`.
        earned: Rewards `[kind, x]`. A cost is a negative reward.
        paid: Rewards that broadcast to `[state, action]`. An ordering cost, say, is negative here too.
    """

    offset: np.ndarray
    kind: np.ndarray
    shift: np.ndarray
    earned: np.ndarray
    paid: Any = 0.0

    def __post_init__(self) -> None:
        names = [field.name for field in dataclasses.fields(self)]
        offset, kind, shift, earned, paid = (as_numbers(name, getattr(self, name)) for name in names)
        paid = np.atleast_2d(paid)
        _check_shapes(offset, kind, shift, earned, paid)
        _check_entries(offset, kind, shift)
        used = np.zeros(len(shift) + 1, dtype=bool)  # the last entry stands for FORBIDDEN
        used[kind] = True
        if not used[:-1].all():  # drop unused kinds, which would count in the ranks and the range of rewards
            renumbered = np.append(used[:-1].cumsum() - 1, FORBIDDEN).astype(np.int32)
            kind = renumbered[kind]
            shift = shift[used[:-1]]
            earned = earned[used[:-1]]
        if not (np.isfinite(earned).all() and np.isfinite(paid).all()):
            raise InputError("a reward is NaN or infinite. Make it finite, or forbid the action.")
        # The kernels are compiled for exactly these types. Adding 0.0 turns -0.0 into 0.0.
        numbers = [np.require(table, np.int32, ["C", "W"]) for table in (offset, kind, shift)]
        rewards = [np.add(table, 0.0, dtype=float, order="C") for table in (earned, paid)]
        vars(self).update(zip(names, numbers + rewards, strict=True))

    @staticmethod
    def from_dense(next_state: Any, reward: Any, allowed: Any = True) -> "Tables":
        """Build the two-level form from full tables, with a kind for each distinct row.

        Args:
            next_state: State numbers `[state, action, x]`.
            reward: Rewards `[state, action, x]`.
            allowed: A mask that broadcasts to `[state, action]`.

        Returns:
            Tables with the same next states and rewards.
        """
        next_state = as_numbers("next_state", next_state)
        reward = as_numbers("reward", reward)
        shape = next_state.shape
        if len(shape) != 3 or 0 in shape or reward.shape != shape:
            raise InputError("next_state and reward must have one shape: [state, action, exogenous value].")
        _require_dense_fits(next_state.size)
        if next_state.dtype.kind not in "iu" or next_state.min() < 0 or next_state.max() >= shape[0]:
            raise InputError(f"next_state must hold state numbers, from 0 to {shape[0] - 1}.")
        offset = next_state.min(axis=-1)
        shift = (next_state - offset[..., None]).reshape(-1, shape[2])
        earned = (reward + 0.0).reshape(-1, shape[2])
        first, kind = distinct(np.column_stack([distinct(shift)[1], distinct(earned)[1]]))
        kind = np.where(allowed, kind.reshape(shape[:2]), FORBIDDEN)
        return Tables(offset=offset, kind=kind, shift=shift[first], earned=earned[first])

    @property
    def shape(self) -> tuple[int, int, int]:
        """The numbers of states, actions and exogenous values."""
        return self.kind.shape[0], self.kind.shape[1], self.shift.shape[1]

    @property
    def nbytes(self) -> int:
        """The memory that the five arrays take, in bytes."""
        return sum(getattr(self, field.name).nbytes for field in dataclasses.fields(self))

    @cached_property
    def allowed(self) -> np.ndarray:
        """A mask `[state, action]` of the actions that are not forbidden."""
        return self.kind != FORBIDDEN

    def paid_at(self, states: Any, actions: Any) -> np.ndarray:
        """`paid[states, actions]`, whatever shape `paid` was given in. The arguments broadcast."""
        return np.broadcast_to(self.paid, self.kind.shape)[states, actions]

    def step(self, states: Any, actions: Any, x: Any) -> tuple[np.ndarray, np.ndarray]:
        """Look up one step.

        Args:
            states, actions, x: Their numbers, or arrays of them that broadcast together.

        Returns:
            The next states and the rewards, in the broadcast shape.
        """
        kind = self.kind[states, actions]
        next_states = self.offset[states, actions] + self.shift[kind, x]
        return next_states, self.paid_at(states, actions) + self.earned[kind, x]

    def outcomes(self, states: Any, actions: Any) -> tuple[np.ndarray, np.ndarray]:
        """The next states and rewards `[..., x]` of `states[...]` and `actions[...]`, for every x."""
        return self.step(
            np.asarray(states)[..., None], np.asarray(actions)[..., None], np.arange(self.shape[2])
        )

    @cached_property
    def extreme_rewards(self) -> np.ndarray:
        """Rewards `[row, x]` that have the same range and the same span as those of all states and actions.

        Each kind has a row for its lowest `paid` and one for its highest, or one row if `paid` is a number.
        """
        if self.paid.size == 1:
            return self.paid + self.earned
        kinds = self.kind[self.allowed]
        paid = self.paid_at(*self.allowed.nonzero())
        least = np.full(len(self.shift), np.inf)
        most = np.full(len(self.shift), -np.inf)
        np.minimum.at(least, kinds, paid)
        np.maximum.at(most, kinds, paid)
        return np.vstack([least[:, None] + self.earned, most[:, None] + self.earned])

    def build_dense(self) -> tuple[np.ndarray, np.ndarray]:
        """Expand the two levels into full tables. The property `dense` caches the result.

        Returns:
            `next_state` and `reward`, each `[state, action, x]` and read-only. A forbidden action keeps the
            state as it is, and has the lowest reward of the model.
        """
        states, actions, exogenous = self.shape
        _require_dense_fits(states * actions * exogenous)
        next_state, reward = self.outcomes(*np.ogrid[:states, :actions])
        forbidden = np.nonzero(~self.allowed)
        next_state[forbidden] = forbidden[0][:, None]
        reward[forbidden] = self.extreme_rewards.min()
        next_state.flags.writeable = False
        reward.flags.writeable = False
        return next_state, reward

    dense = cached_property(build_dense)


def _require_dense_fits(size: int) -> None:
    fix = "Use the two-level form, exobench.Tables, which `model.tables` holds."
    require_at_most("states x actions x exogenous values", size, MAX_TABLE, fix)


def _check_shapes(
    offset: np.ndarray, kind: np.ndarray, shift: np.ndarray, earned: np.ndarray, paid: np.ndarray
) -> None:
    if kind.ndim != 2 or kind.size == 0 or offset.shape != kind.shape:
        raise InputError("offset and kind must have one shape: [state, action].")
    if shift.ndim != 2 or shift.size == 0 or earned.shape != shift.shape:
        raise InputError("shift and earned must have one shape: [kind, exogenous value].")
    if paid.ndim != 2 or paid.shape[0] not in (1, kind.shape[0]) or paid.shape[1] not in (1, kind.shape[1]):
        raise InputError(f"paid has shape {paid.shape}, but must broadcast to {kind.shape}.")


def _check_entries(offset: np.ndarray, kind: np.ndarray, shift: np.ndarray) -> None:
    if any(table.dtype.kind not in "iu" for table in (offset, kind, shift)):
        raise InputError("offset, kind and shift must hold whole numbers.")
    if kind.min() < FORBIDDEN or kind.max() >= len(shift):
        raise InputError(f"kind must be from 0 to {len(shift) - 1}, or -1 for a forbidden action.")
    allowed = kind != FORBIDDEN
    if not allowed.any(axis=1).all():
        raise InputError(f"state {allowed.any(axis=1).argmin()} has no allowed action. Allow at least one.")
    for extreme in (shift.min(axis=1), shift.max(axis=1)):
        next_state = offset + extreme[kind]
        if (allowed & ((next_state < 0) | (next_state >= len(kind)))).any():
            raise InputError(f"offset + shift must be a state number, from 0 to {len(kind) - 1}.")
