"""The user's own problem: plain functions over any hashable states, turned into tables."""

import inspect
import math
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError, as_numbers
from exobench.labels import Labels
from exobench.laws import LawLike, probabilities
from exobench.limits import MAX_EXOGENOUS, MAX_TABLE, check_size
from exobench.problems.shared.building import scenario_function
from exobench.scenarios import Scenario
from exobench.tabular.model import Model
from exobench.tabular.tables import Tables

Function = Callable[..., Any]
ENTRIES_AT_ONCE = 2**20  # of states x actions x exogenous values, in one vectorised call


class _Rule:
    """One of the user's functions, which may want the stage as a last argument."""

    def __init__(self, name: str, function: Any, arguments: tuple[str, ...]) -> None:
        if not callable(function):
            raise InputError(f"{name} is {function!r}, but must be a function of ({', '.join(arguments)}).")
        self.name, self.function = name, function
        try:
            extra = list(inspect.signature(function).parameters.values())[len(arguments) :]
        except ValueError:  # some built-in functions have no signature
            extra = []
        self.wants_stage = bool(extra) and extra[-1].name == "stage"
        if self.wants_stage and extra[-1].default is not inspect.Parameter.empty:
            warnings.warn(
                f"{name} keeps its default stage. To be given the stage, drop the default.", stacklevel=4
            )
            self.wants_stage = False

    def __call__(self, stage: int, *arguments: Any) -> Any:
        return self.function(*arguments, stage=stage) if self.wants_stage else self.function(*arguments)

    def amount(self, stage: int, *arguments: Any) -> float:
        value = self(stage, *arguments)
        if not (isinstance(value, Real | np.bool_) and math.isfinite(value)):
            call = f"{self.name}({', '.join(map(repr, arguments))})"
            raise InputError(
                f"{call} returned {value!r}. Return a finite number, or rule it out by `allowed`."
            )
        return float(value)


class _Dynamics(NamedTuple):
    actions: list[Any]
    exogenous: list[Any]
    next_state: _Rule
    payoff: _Rule
    allowed: _Rule


class _Rows(NamedTuple):
    next_state: np.ndarray  # [state, action, x]
    payoff: np.ndarray
    allowed: np.ndarray  # [state, action]


Number = Callable[[Any], int]  # of a next state


@scenario_function
def problem(
    *,
    start: Hashable,
    actions: Iterable[Hashable],
    exogenous: Iterable[Any],
    law: LawLike,
    horizon: int,
    next_state: Function,
    reward: Function | None = None,
    cost: Function | None = None,
    allowed: Function | None = None,
    terminal: Function | None = None,
    vectorised: bool = False,
) -> Scenario:
    """Build a scenario from `next_state(state, action, x)` and either `reward` or `cost`, called alike.

    `allowed(state, action)` may forbid actions, and `terminal(state)` is a last reward or cost. A last
    parameter called `stage` is given the stage, from 0. Only states that the horizon can reach are
    visited, so the state space may be unbounded. `vectorised` functions get arrays that broadcast.
    """
    if (reward is None) == (cost is None):
        raise InputError("give either reward or cost, not both or neither.")
    objective, step = "reward" if cost is None else "cost", ("state", "action", "x")
    rules = (
        _Rule("next_state", next_state, step),
        _Rule(objective, reward if cost is None else cost, step),
        _Rule("allowed", (lambda state, action: True) if allowed is None else allowed, step[:2]),
    )
    last = _Rule("terminal", (lambda state: 0) if terminal is None else terminal, step[:1])
    dynamics = _Dynamics(
        _listed("actions", actions, MAX_TABLE), _listed("exogenous", exogenous, MAX_EXOGENOUS), *rules
    )
    check_size(1, len(dynamics.actions), len(dynamics.exogenous), horizon)
    for action in dynamics.actions:
        _hashable(action, "an action is")
    law = probabilities(law)  # before the search, which may be long

    staged = any(rule.wants_stage for rule in rules)
    states, rows = _explore(dynamics, _hashable(start, "start is"), horizon, staged, vectorised)
    # States first met after the last stage are never acted in. Copies of the start's rows fill their
    # place in the tables, which changes neither the ranks nor the range of rewards.
    visited, sign = len(rows.allowed), 1 if cost is None else -1
    filled = np.where(np.arange(len(states)) < visited, np.arange(len(states)), 0)
    model = Model(
        tables=Tables.from_dense(rows.next_state[filled], sign * rows.payoff[filled], rows.allowed[filled]),
        horizon=horizon,
        objective="reward" if cost is None else "cost",
        terminal=sign * np.array([last.amount(horizon, state) for state in states]),
        unexplored=range(visited, len(states)),
        staged=staged,
    )
    values = {"state": states, "action": dynamics.actions, "x": dynamics.exogenous}
    return Scenario(
        model, law, "problem", labels={kind: _labels(kind, each) for kind, each in values.items()}
    )


def _explore(
    dynamics: _Dynamics, start: Any, horizon: int, staged: bool, vectorised: bool
) -> tuple[list[Any], _Rows]:
    """The states in the order met, and the rows of those acted in. If `staged`, each stage has its own."""
    states, numbers, found, visited = [start], {start: 0}, [], 0

    def number(state: Any) -> int:
        if _hashable(state, "next_state returned") not in numbers:
            numbers[state] = len(states)
            states.append(state)
        return numbers[state]

    for stage in range(horizon):
        if staged:
            numbers.clear()
        for rows in (_in_arrays if vectorised else _one_by_one)(dynamics, states[visited:], stage, number):
            if not rows.allowed.any(axis=1).all():
                stuck = states[visited + rows.allowed.any(axis=1).argmin()]
                raise InputError(f"allowed forbids every action in state {stuck!r}. Allow at least one.")
            found.append(rows)
            visited += len(rows.allowed)
            fix = "Bound or coarsen the states, or give exobench.Tables."
            check_size(len(states), len(dynamics.actions), len(dynamics.exogenous), horizon, fix)
    return states, _Rows(*map(np.concatenate, zip(*found, strict=True)))


def _one_by_one(dynamics: _Dynamics, states: list[Any], stage: int, number: Number) -> Iterator[_Rows]:
    shape = 1, len(dynamics.actions), len(dynamics.exogenous)
    for state in states:
        rows = _Rows(np.zeros(shape, np.int32), np.zeros(shape), np.zeros(shape[:2], bool))
        for index, action in enumerate(dynamics.actions):
            if dynamics.allowed(stage, state, action):
                steps = [(stage, state, action, x) for x in dynamics.exogenous]
                rows.next_state[0, index] = [number(dynamics.next_state(*step)) for step in steps]
                rows.payoff[0, index] = [dynamics.payoff.amount(*step) for step in steps]
                rows.allowed[0, index] = True
        yield rows


def _in_arrays(dynamics: _Dynamics, states: list[Any], stage: int, number: Number) -> Iterator[_Rows]:
    action, x = _along(dynamics.actions, 1), _along(dynamics.exogenous, 2)
    sizes = len(dynamics.actions), len(dynamics.exogenous)
    count = max(1, ENTRIES_AT_ONCE // math.prod(sizes))
    for some in (states[first : first + count] for first in range(0, len(states), count)):
        state, shape = _along(some, 0), (len(some), *sizes)
        allowed = _broadcast("allowed", dynamics.allowed(stage, state, action), (*shape[:2], 1))[..., 0] != 0
        after = dynamics.next_state(stage, state, action, x)
        parts = [
            _broadcast("next_state", part, shape)[allowed]
            for part in (after if isinstance(after, tuple) else [after])
        ]
        code = np.zeros(parts[0].shape, np.int64)
        for part in parts:  # a number for each distinct state, so that each is looked up once
            values, index = np.unique(part, return_inverse=True)
            _, first, code = np.unique(code * len(values) + index, return_index=True, return_inverse=True)
        met = zip(*(part.ravel()[first].tolist() for part in parts), strict=True)
        rows = _Rows(np.zeros(shape, np.int32), np.zeros(shape), allowed)
        rows.next_state[allowed] = np.array([number(_like(some[0], each)) for each in met])[code]
        payoff = dynamics.payoff(stage, state, action, x)
        rows.payoff[allowed] = _broadcast(dynamics.payoff.name, payoff, shape)[allowed]
        yield rows


def _along(values: list[Any], axis: int) -> Any:
    """Numbers as an array along one of three axes; tuples of numbers as a tuple of such arrays."""
    shape = [-1 if each == axis else 1 for each in range(3)]
    columns = zip(*values, strict=True) if isinstance(values[0], tuple) else [values]
    what = "the states, actions and exogenous values of a vectorised problem"
    return _like(values[0], [as_numbers(what, column).reshape(shape) for column in columns])


def _like(example: Any, parts: Any) -> Any:
    """One value, a tuple or a named tuple, as the example is."""
    if not isinstance(example, tuple):
        return parts[0]
    return getattr(example, "_make", tuple)(parts)


def _broadcast(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    array = as_numbers(f"what {name} returns", value)
    try:
        return np.broadcast_to(array, shape)
    except ValueError:
        raise InputError(f"{name} returned shape {array.shape}. It must broadcast to {shape}.") from None


def _listed(name: str, given: Any, most: int) -> list[Any]:
    if not isinstance(given, Iterable):
        raise InputError(f"{name} is {given!r}, but must list the values, as range(3) does.")
    if not (values := list(islice(given, most + 1))):
        raise InputError(f"{name} must hold at least one value.")
    return values


def _hashable(state: Any, source: str) -> Hashable:
    try:
        hash(state)
    except TypeError:
        raise InputError(
            f"{source} {state!r}, which is not hashable. Use tuples, not lists or arrays."
        ) from None
    return state


def _labels(kind: str, values: list[Any]) -> Labels:
    """Named tuples get a column for each field."""
    fields = {getattr(value, "_fields", ()) for value in values}
    columns = fields.pop() if len(fields) == 1 else ()
    return Labels(columns if len(columns) > 1 else (kind,), values)
