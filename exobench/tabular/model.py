"""An Exo-MDP's known part. The law of x is kept apart, in `laws`."""

import copy
import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from exobench.errors import InputError, as_numbers, require_count
from exobench.limits import check_size
from exobench.tabular.tables import Tables
from exobench.wording import counted


class _Dense:
    """A table [s, a, x] that may be given to `Model`, and is read back from its two-level tables."""

    def __init__(self, index: int) -> None:
        self.index = index

    def __get__(self, model: "Model | None", _: type) -> Any:
        return None if model is None else model.tables.dense[self.index]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Model:
    """In state s, action a and exogenous value x lead to `next_state[s, a, x]` and pay `reward[s, a, x]`.

    Give those two, or `tables`. States, actions and exogenous values are numbered from 0. A cost is a
    negative reward; `objective` says which of the two is reported.
    """

    next_state: Any = _Dense(0)
    reward: Any = _Dense(1)
    tables: Tables = None  # type: ignore[assignment]
    horizon: int
    start: int = 0
    objective: Literal["cost", "reward"] = "reward"
    terminal: np.ndarray = None  # type: ignore[assignment]  # [state]: the reward after the last stage
    unexplored: range = range(0)  # states met only after the last stage; their rows are filler
    staged: bool = False  # each state belongs to one stage

    def __post_init__(self) -> None:
        own = vars(self)
        own["tables"] = _tables_from(self.tables, own.pop("next_state"), own.pop("reward"))
        check_size(*self.tables.shape, self.horizon, kinds=len(self.tables.shift))
        require_count("start", self.start)
        if self.start >= self.n_states:
            raise InputError(f"start is {self.start!r}, but must be from 0 to {self.n_states - 1}.")
        if self.objective not in ("cost", "reward"):
            raise InputError(f"objective is {self.objective!r}, but must be 'cost' or 'reward'.")
        terminal = as_numbers("terminal", 0 if self.terminal is None else self.terminal) + 0.0
        if not terminal.any():
            terminal = np.zeros(self.n_states)
        if terminal.shape != (self.n_states,) or not np.isfinite(terminal).all():
            raise InputError(f"terminal must hold a finite number for each of the {self.n_states} states.")
        own.update(horizon=int(self.horizon), start=int(self.start), terminal=terminal.astype(float))

    @property
    def n_states(self) -> int:
        return self.tables.shape[0]

    @property
    def n_actions(self) -> int:
        return self.tables.shape[1]

    @property
    def n_exogenous(self) -> int:
        return self.tables.shape[2]

    @property
    def allowed(self) -> np.ndarray:
        """[state, action]"""
        return self.tables.allowed

    @property
    def is_plain(self) -> bool:
        """Whether `next_state` and `reward` say all that there is to say."""
        return bool(self.allowed.all() and not self.terminal.any())

    def __repr__(self) -> str:
        sizes = map(
            counted, (self.horizon, *self.tables.shape), ("stage", "state", "action", "exogenous value")
        )
        return f"Model({', '.join(sizes)})"

    def reported(self, reward: Any) -> Any:
        """A reward in the user's units, where a cost is positive."""
        return 0.0 - reward if self.objective == "cost" else reward

    def with_tables(self, tables: Tables) -> Self:
        """A copy with other rewards, which builds no dense table as `dataclasses.replace` would."""
        changed = copy.copy(self)
        vars(changed)["tables"] = tables
        return changed

    def normalised(self) -> Self:
        """The same model with rewards mapped to [0, 1], where the last one includes the terminal value."""
        tables, terminal = self.tables, self.terminal - self.terminal.min()
        low = tables.extreme_rewards.min()
        span = tables.extreme_rewards.max() - low + terminal.max() or 1.0
        scaled = self.with_tables(
            dataclasses.replace(tables, earned=(tables.earned - low) / span, paid=tables.paid / span)
        )
        vars(scaled)["terminal"] = terminal / span
        return scaled


def _tables_from(tables: Tables | None, next_state: Any, reward: Any) -> Tables:
    if tables is None:
        return Tables.from_dense(next_state, reward)
    if not isinstance(tables, Tables):
        raise InputError(f"tables is {type(tables).__name__}, but must be an exobench.Tables.")
    # `dataclasses.replace` passes both forms. The dense one wins if it was changed.
    built = vars(tables).get("dense", (next_state, reward))
    if reward is None or (next_state is built[0] and reward is built[1]):
        return tables
    return Tables.from_dense(next_state, reward, tables.allowed if np.shape(reward) == tables.shape else True)
