"""The known part of an Exo-MDP as tables, with numbered states, actions and values of x."""

import copy
import dataclasses
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from exobench.dynamics import Dynamics
from exobench.errors import InputError, as_numbers, require_count
from exobench.limits import check_size
from exobench.tabular.tables import Tables
from exobench.wording import counted


class StepFunctions(NamedTuple):
    """The step functions of a problem that also has tables.

    Attributes:
        capped: The one that equals the tables.
        uncapped: The one with only the user's own caps. Learners run on it if the tables are too large.
        same_optimum: Whether the default caps leave the optimum as it is. If not, `capped` is always used.
    """

    capped: Dynamics
    uncapped: Dynamics
    same_optimum: bool = True


class _Dense:
    """A table [s, a, x] that may be given to `Model`, and is read back from its two-level tables."""

    def __init__(self, index: int) -> None:
        self.index = index

    def __get__(self, model: "Model | None", _: type) -> Any:
        return None if model is None else model.tables.dense[self.index]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Model:
    """In state s, action a and exogenous value x lead to `next_state[s, a, x]` and pay `reward[s, a, x]`.

    States, actions and exogenous values are numbered from 0.

    Args:
        next_state, reward: The dense tables. A cost is a negative reward.
        tables: The same in two levels, in place of those two, where they would be too large.
        horizon: The number of stages in an episode.
        start: The initial state.
        objective: Whether results are reported as a "cost" or as a "reward".
        terminal: `[state]`: the reward after the last stage. It is 0 by default.
        unexplored: The states that are met only after the last stage, whose rows are filler.
        staged: Whether each state belongs to one stage.
    """

    next_state: Any = _Dense(0)
    reward: Any = _Dense(1)
    tables: Tables = None  # type: ignore[assignment]
    horizon: int
    start: int = 0
    objective: Literal["cost", "reward"] = "reward"
    terminal: np.ndarray = None  # type: ignore[assignment]
    unexplored: range = range(0)
    staged: bool = False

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
        """The number of states."""
        return self.tables.shape[0]

    @property
    def n_actions(self) -> int:
        """The number of actions."""
        return self.tables.shape[1]

    @property
    def n_exogenous(self) -> int:
        """The number of values of x."""
        return self.tables.shape[2]

    @property
    def allowed(self) -> np.ndarray:
        """Booleans `[state, action]`: whether the action may be taken in the state."""
        return self.tables.allowed

    @property
    def is_plain(self) -> bool:
        """Whether no action is forbidden, and there is no terminal reward."""
        return bool(self.allowed.all() and not self.terminal.any())

    @property
    def is_closed(self) -> bool:
        """Whether the tables hold for any number of periods, and not just for one episode."""
        return not self.staged and not self.unexplored

    @property
    def step_functions(self) -> StepFunctions | None:
        """Those of the problem that the tables were built from. A copy with other tables has none."""
        return vars(self).get("_step_functions")

    @property
    def runs_users_code(self) -> bool:
        """Whether its step functions are a user's own."""
        return self.step_functions is not None and self.step_functions.capped.runs_users_code

    def with_step_functions(self, functions: StepFunctions) -> Self:
        """A copy that knows the step `functions` of the same problem."""
        changed = copy.copy(self)
        vars(changed)["_step_functions"] = functions
        return changed

    def __repr__(self) -> str:
        sizes = map(
            counted, (self.horizon, *self.tables.shape), ("stage", "state", "action", "exogenous value")
        )
        return f"Model({', '.join(sizes)})"

    def reported(self, reward: Any) -> Any:
        """Convert `reward` to the user's units, in which a cost is positive. It is its own inverse."""
        return 0.0 - reward if self.objective == "cost" else reward

    def with_tables(self, tables: Tables) -> Self:
        """A copy with other `tables`. Unlike `dataclasses.replace`, it builds no dense table."""
        changed = copy.copy(self)
        vars(changed).update(tables=tables, _step_functions=None)
        return changed

    def normalised(self) -> Self:
        """The same model with rewards mapped to [0, 1], where the last one includes the terminal value."""
        tables = self.tables
        terminal = self.terminal - self.terminal.min()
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
