"""An Exo-MDP's known part: two tables. The law of x is kept apart, in `laws`."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from exobench.errors import InputError, as_numbers, require_count
from exobench.limits import check_size


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """In state s, action a and exogenous value x lead to `next_state[s, a, x]` and pay `reward[s, a, x]`.

    States, actions and exogenous values are numbered from 0. A cost is a negative reward;
    `objective` says which of the two is reported.
    """

    next_state: np.ndarray
    reward: np.ndarray
    horizon: int
    start: int = 0
    objective: Literal["cost", "reward"] = "reward"
    unexplored: range = range(0)  # states met only after the last stage; their rows are filler

    def __post_init__(self) -> None:
        next_state, reward = as_numbers("next_state", self.next_state), as_numbers("reward", self.reward)
        shape = next_state.shape
        if len(shape) != 3 or 0 in shape or reward.shape != shape:
            raise InputError("next_state and reward must have one shape: [state, action, exogenous value].")
        check_size(*shape, self.horizon)
        if next_state.dtype.kind not in "iu" or next_state.min() < 0 or next_state.max() >= shape[0]:
            raise InputError(f"next_state must hold state numbers, from 0 to {shape[0] - 1}.")
        require_count("start", self.start)
        if self.start >= shape[0]:
            raise InputError(f"start is {self.start!r}, but must be from 0 to {shape[0] - 1}.")
        if not np.isfinite(reward).all():
            raise InputError("a reward is NaN or infinite. Make every reward a finite number.")
        if self.objective not in ("cost", "reward"):
            raise InputError(f"objective is {self.objective!r}, but must be 'cost' or 'reward'.")
        # The kernels are compiled for exactly these types. Adding 0.0 turns -0.0 into 0.0.
        object.__setattr__(self, "next_state", np.require(next_state, np.int32, ["C", "W"]))
        object.__setattr__(self, "reward", np.ascontiguousarray(reward, dtype=float) + 0.0)
        object.__setattr__(self, "horizon", int(self.horizon))
        object.__setattr__(self, "start", int(self.start))

    @property
    def n_states(self) -> int:
        return self.next_state.shape[0]

    @property
    def n_actions(self) -> int:
        return self.next_state.shape[1]

    @property
    def n_exogenous(self) -> int:
        return self.next_state.shape[2]

    def reported(self, reward: Any) -> Any:
        """A reward in the user's units, where a cost is positive."""
        return 0.0 - reward if self.objective == "cost" else reward

    def normalised(self) -> "Model":
        """The same model with rewards mapped to [0, 1] by the table's minimum and maximum."""
        low, high = self.reward.min(), self.reward.max()
        return dataclasses.replace(self, reward=(self.reward - low) / (high - low or 1.0))


@dataclass(frozen=True, eq=False)
class Labels:
    """What numbered states, actions or exogenous values are, in the problem's own terms.

    With several columns, each value is a sequence with one entry for each.
    """

    columns: tuple[str, ...]
    values: Sequence[Any] | np.ndarray

    def plain(self) -> list[Any]:
        """The values as hashable Python objects."""
        if not isinstance(self.values, np.ndarray):
            return list(self.values)
        return (
            list(map(tuple, self.values.tolist())) if len(self.columns) > 1 else self.values.ravel().tolist()
        )

    def as_text(self) -> np.ndarray:
        """[value, column] as strings."""
        rows = self.plain() if len(self.columns) > 1 else [[value] for value in self.plain()]
        return np.array([[str(cell) for cell in row] for row in rows])
