"""The known dynamics in two levels, so that states x actions and the values of x do not multiply."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from exobench.errors import InputError, as_numbers
from exobench.limits import MAX_TABLE, require_at_most

FORBIDDEN = -1


def distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The index of one of each distinct row, and for every row the number of its kind."""
    rows = np.ascontiguousarray(rows)
    as_bytes = rows.view(np.dtype((np.void, rows.itemsize * rows.shape[1]))).ravel()
    _, first, kind = np.unique(as_bytes, return_index=True, return_inverse=True)
    return first, kind.astype(np.int32)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tables:
    """In most problems x meets only a small part of the state and action: their `kind`. The rest is carried.

        next_state[s, a, x] = offset[s, a] + shift[kind[s, a], x]
        reward[s, a, x]     = paid[s, a]   + earned[kind[s, a], x]

    A kind of -1 forbids the action. `paid` may be anything that broadcasts to [s, a].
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
        used = np.zeros(len(shift) + 1, dtype=bool)
        used[kind] = True
        if not used[:-1].all():  # they would count in the ranks, and in the range of rewards
            renumbered = np.append(used[:-1].cumsum() - 1, FORBIDDEN).astype(np.int32)
            kind, shift, earned = renumbered[kind], shift[used[:-1]], earned[used[:-1]]
        if not (np.isfinite(earned).all() and np.isfinite(paid).all()):
            raise InputError("a reward is NaN or infinite. Make it finite, or forbid the action.")
        # The kernels are compiled for exactly these types. Adding 0.0 turns -0.0 into 0.0.
        numbers = [np.require(table, np.int32, ["C", "W"]) for table in (offset, kind, shift)]
        rewards = [np.add(table, 0.0, dtype=float, order="C") for table in (earned, paid)]
        vars(self).update(zip(names, numbers + rewards, strict=True))

    @staticmethod
    def from_dense(next_state: Any, reward: Any, allowed: Any = True) -> "Tables":
        """From tables [s, a, x], with a kind for each distinct row. `allowed` is [s, a]."""
        next_state, reward = as_numbers("next_state", next_state), as_numbers("reward", reward)
        shape = next_state.shape
        if len(shape) != 3 or 0 in shape or reward.shape != shape:
            raise InputError("next_state and reward must have one shape: [state, action, exogenous value].")
        _require_dense_fits(next_state.size)
        if next_state.dtype.kind not in "iu" or next_state.min() < 0 or next_state.max() >= shape[0]:
            raise InputError(f"next_state must hold state numbers, from 0 to {shape[0] - 1}.")
        offset = next_state.min(axis=-1)
        shift, earned = (
            table.reshape(-1, shape[2]) for table in (next_state - offset[..., None], reward + 0.0)
        )
        first, kind = distinct(np.column_stack([distinct(shift)[1], distinct(earned)[1]]))
        kind = np.where(allowed, kind.reshape(shape[:2]), FORBIDDEN)
        return Tables(offset=offset, kind=kind, shift=shift[first], earned=earned[first])

    @property
    def shape(self) -> tuple[int, int, int]:
        return self.kind.shape[0], self.kind.shape[1], self.shift.shape[1]

    @property
    def nbytes(self) -> int:
        return sum(getattr(self, field.name).nbytes for field in dataclasses.fields(self))

    @cached_property
    def allowed(self) -> np.ndarray:
        return self.kind != FORBIDDEN

    def paid_at(self, states: Any, actions: Any) -> np.ndarray:
        return np.broadcast_to(self.paid, self.kind.shape)[states, actions]

    def step(self, states: Any, actions: Any, x: Any) -> tuple[np.ndarray, np.ndarray]:
        """The next states and the rewards. The arguments broadcast."""
        kind = self.kind[states, actions]
        next_states = self.offset[states, actions] + self.shift[kind, x]
        return next_states, self.paid_at(states, actions) + self.earned[kind, x]

    def outcomes(self, states: Any, actions: Any) -> tuple[np.ndarray, np.ndarray]:
        """The same, with a last axis for every x."""
        return self.step(
            np.asarray(states)[..., None], np.asarray(actions)[..., None], np.arange(self.shape[2])
        )

    @cached_property
    def extreme_rewards(self) -> np.ndarray:
        """[2 x kind, x]: each kind's rewards where it is paid least, and where it is paid most."""
        if self.paid.size == 1:
            return self.paid + self.earned
        kinds, paid = self.kind[self.allowed], self.paid_at(*self.allowed.nonzero())
        least, most = np.full(len(self.shift), np.inf), np.full(len(self.shift), -np.inf)
        np.minimum.at(least, kinds, paid)
        np.maximum.at(most, kinds, paid)
        return np.vstack([least[:, None] + self.earned, most[:, None] + self.earned])

    def build_dense(self) -> tuple[np.ndarray, np.ndarray]:
        """next_state and reward [s, a, x], read-only. A forbidden action stays put, at the lowest reward."""
        states, actions, exogenous = self.shape
        _require_dense_fits(states * actions * exogenous)
        next_state, reward = self.outcomes(*np.ogrid[:states, :actions])
        forbidden = np.nonzero(~self.allowed)
        next_state[forbidden], reward[forbidden] = forbidden[0][:, None], self.extreme_rewards.min()
        next_state.flags.writeable = reward.flags.writeable = False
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
    if paid.ndim != 2 or any(own not in (1, full) for own, full in zip(paid.shape, kind.shape, strict=True)):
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
        after = offset + extreme[kind]
        if (allowed & ((after < 0) | (after >= len(kind)))).any():
            raise InputError(f"offset + shift must be a state number, from 0 to {len(kind) - 1}.")
