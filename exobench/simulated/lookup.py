"""A policy that looks its action up in a list of states, so that an exact optimum can be simulated."""

from collections.abc import Mapping
from itertools import count

import numpy as np

from exobench.dynamics import Dynamics
from exobench.policies import Arrays, Moment, Policy

NOT_FOUND = -1


class RowIndex:
    """Finds states or actions in a list of them, `rows[column, number]`. Of equal ones it finds the first.

    Each is reduced to one key, a weighted sum of its columns, and the keys are sorted.
    """

    def __init__(self, rows: np.ndarray) -> None:
        from exobench.simulated import kernels  # importing Numba is slow

        self.rows = np.ascontiguousarray(rows, dtype=float)
        for attempt in count():
            self._weights = 1 + np.random.default_rng(attempt).random(len(rows))
            keys = kernels.row_keys(self.rows, self._weights)
            self._keys, self._order, place = np.unique(keys, return_index=True, return_inverse=True)
            if np.array_equal(
                self.rows[:, self._order[place]], self.rows
            ):  # no two different ones share a key
                break
        self._find = kernels.find_rows

    def find(self, rows: np.ndarray) -> np.ndarray:
        """The number `[path]` of each of `rows[column, path]`, or `NOT_FOUND`."""
        return self._find(np.ascontiguousarray(rows, dtype=float), self._weights, self._keys, self._order)

    def __reduce__(self) -> tuple[type, tuple[np.ndarray]]:
        return RowIndex, (self.rows,)


class LookupPolicy(Policy):
    """A policy that is given as a table.

    Args:
        dynamics: The problem.
        states: The states that the table covers. In any other, the lowest allowed action is taken.
        actions: `[column, action]`: what each action number stands for.
        table: Action numbers `[stage, history, state]`. Stages past the last row start again from the first.
    """

    kind = "table"

    def __init__(self, dynamics: Dynamics, states: RowIndex, actions: np.ndarray, table: np.ndarray) -> None:
        super().__init__(dynamics)
        self.states = states
        self.actions = actions
        self.table = table

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The table's actions in `states`, at the stage and histories of `now`."""
        numbers = self.states.find(states)
        histories = 0 if now.histories is None or self.table.shape[1] == 1 else now.histories
        actions = self.actions.take(
            self._choose(self.table[now.stage % len(self.table), histories, numbers]), 1
        )
        if numbers.min() == NOT_FOUND:
            lowest = self.dynamics.nearest_allowed(now.stage, states, 0 * actions + self.actions[:, :1])
            return np.where(numbers == NOT_FOUND, lowest, actions)
        return actions

    def _choose(self, entries: np.ndarray) -> np.ndarray:
        return entries

    def arrays(self) -> Arrays:
        """The states, the actions and the table."""
        return {"states": self.states.rows, "actions": self.actions, "table": self.table}

    @classmethod
    def from_arrays(cls, dynamics: Dynamics, arrays: Mapping[str, np.ndarray]) -> Policy:
        """The policy for `dynamics` whose `arrays` these are."""
        return cls(dynamics, RowIndex(arrays["states"]), arrays["actions"], arrays["table"])


class RandomisedLookupPolicy(LookupPolicy):
    """A `LookupPolicy` in which `rng` draws from probabilities `[stage, history, state, action]`."""

    def __init__(
        self,
        dynamics: Dynamics,
        states: RowIndex,
        actions: np.ndarray,
        table: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(dynamics, states, actions, table)
        self.rng = rng

    def _choose(self, entries: np.ndarray) -> np.ndarray:
        sums = entries.cumsum(axis=1)
        return (sums <= self.rng.random((len(sums), 1)) * sums[:, -1:]).sum(axis=1)
