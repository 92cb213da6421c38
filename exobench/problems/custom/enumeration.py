"""Builds the tables of a user's problem, by visiting every state that can be reached from the start."""

import math
import random
from collections.abc import Callable, Iterator
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError, as_numbers
from exobench.limits import check_size, require_at_most
from exobench.problems.custom.functions import UserFunctions, broadcast, hashable
from exobench.tabular.model import Model
from exobench.tabular.tables import Tables

ENTRIES_AT_ONCE = 2**20  # of states x actions x exogenous values, in one vectorised call
ENTRIES_BEFORE_PROBING = 100_000  # after so many, a sample of steps tests whether the tables can fit
PROBED_STEPS = 8  # from each state
MAX_CLOSED_ENTRIES = 2_000_000  # for a continuing run, whose states may never run out
MAX_CLOSED_DEPTH = 2_000  # periods from the start, within which all its states must be met
FIX = "Bound or coarsen the states, or make them numbers or tuples of numbers, which can be simulated."

Number = Callable[[Any], int]  # gives a next state its number


class Problem(NamedTuple):
    """A user's problem, with its actions and values of x listed."""

    functions: UserFunctions
    start: Any
    actions: list[Any]
    exogenous: list[Any]
    horizon: int

    def check_states(self, states: int) -> None:
        """Raise `TooLarge` if the tables of so many `states` would not fit."""
        check_size(states, len(self.actions), len(self.exogenous), self.horizon, FIX)


class _Rows(NamedTuple):
    next_state: np.ndarray  # [state, action, x]
    payoff: np.ndarray
    allowed: np.ndarray  # [state, action]


def build_model(problem: Problem, for_ever: bool) -> tuple[Model, list[Any]]:
    """Build the tables.

    Args:
        problem: The user's problem.
        for_ever: Whether to visit the states of any number of periods, and not just those of one episode.

    Returns:
        The model, and the state that each number stands for.
    """
    functions = problem.functions
    states, rows = _explore(problem, for_ever)
    # States first met after the last stage are never acted in. Copies of the start's rows fill their
    # place in the tables, which changes neither the ranks nor the range of rewards.
    visited = len(rows.allowed)
    filled = np.where(np.arange(len(states)) < visited, np.arange(len(states)), 0)
    terminal = [
        functions.terminal.amount(problem.horizon, each) if functions.terminal else 0 for each in states
    ]
    rewards = functions.sign * rows.payoff[filled]
    model = Model(
        tables=Tables.from_dense(rows.next_state[filled], rewards, rows.allowed[filled]),
        horizon=problem.horizon,
        objective="cost" if functions.sign < 0 else "reward",
        terminal=functions.sign * np.array(terminal, dtype=float),
        unexplored=range(visited, len(states)),
        staged=functions.use_stage and not for_ever,
    )
    return model, states


def _explore(problem: Problem, for_ever: bool) -> tuple[list[Any], _Rows]:
    """The states in the order met, and the rows of those acted in.

    If a step depends on the stage, a state has a number of its own at each stage.
    """
    functions = problem.functions
    cycle = 1 if not functions.use_stage else problem.horizon if for_ever else problem.horizon + 1
    states = [problem.start]
    numbers = {(0, problem.start): 0}
    found: list[_Rows] = []
    visited = 0
    entries_per_state = len(problem.actions) * len(problem.exogenous)
    needs_probe = not (functions.are_vectorised or for_ever) and entries_per_state > PROBED_STEPS

    def number(state: Any) -> int:
        key = (period + 1) % cycle, hashable(state, "next_state returned")
        if key not in numbers:
            numbers[key] = len(states)
            states.append(state)
        return numbers[key]

    rows_of = _in_arrays if functions.are_vectorised else _one_by_one
    for period in count() if for_ever else range(problem.horizon):
        if visited == len(states):
            break
        for rows in rows_of(problem, states[visited:], period % problem.horizon, number):
            if not rows.allowed.any(axis=1).all():
                stuck = states[visited + rows.allowed.any(axis=1).argmin()]
                raise InputError(f"allowed forbids every action in state {stuck!r}. Allow at least one.")
            found.append(rows)
            visited += len(rows.allowed)
            problem.check_states(len(states))
            if for_ever:
                entries = len(states) * entries_per_state
                require_at_most("states x actions x exogenous values", entries, MAX_CLOSED_ENTRIES, FIX)
                require_at_most("the periods in which new states appear", period, MAX_CLOSED_DEPTH, FIX)
            if needs_probe and visited * entries_per_state > ENTRIES_BEFORE_PROBING:
                needs_probe = False
                _probe(problem)
    return states, _Rows(*map(np.concatenate, zip(*found, strict=True)))


def _probe(problem: Problem) -> None:
    """Raise `TooLarge` if even a few random steps from each state lead to too many states.

    That takes a small share of the time of a full search, and never refuses a problem that would fit.
    """
    functions = problem.functions
    rng = random.Random(0)
    met = {problem.start}
    earlier = 0  # states of earlier stages, where each stage has its own
    frontier = [problem.start]
    for stage in range(problem.horizon):
        if functions.use_stage:
            earlier += len(met)
            met = set()
        new = []
        for index, state in enumerate(frontier):
            actions = rng.choices(problem.actions, k=PROBED_STEPS)
            for action, x in zip(actions, rng.choices(problem.exogenous, k=PROBED_STEPS), strict=True):
                if not functions.allowed or functions.allowed(stage, state, action):
                    after = hashable(functions.next_state(stage, state, action, x), "next_state returned")
                    if after not in met:
                        met.add(after)
                        new.append(after)
            if index % 256 == 0:
                problem.check_states(earlier + len(met))
        frontier = new


def _one_by_one(problem: Problem, states: list[Any], stage: int, number: Number) -> Iterator[_Rows]:
    functions = problem.functions
    shape = 1, len(problem.actions), len(problem.exogenous)
    for state in states:
        rows = _Rows(np.zeros(shape, np.int32), np.zeros(shape), np.zeros(shape[:2], bool))
        for index, action in enumerate(problem.actions):
            if not functions.allowed or functions.allowed(stage, state, action):
                steps = [(stage, state, action, x) for x in problem.exogenous]
                rows.next_state[0, index] = [number(functions.next_state(*step)) for step in steps]
                rows.payoff[0, index] = [functions.payoff.amount(*step) for step in steps]
                rows.allowed[0, index] = True
        yield rows


def _in_arrays(problem: Problem, states: list[Any], stage: int, number: Number) -> Iterator[_Rows]:
    functions = problem.functions
    action = _along(problem.actions, 1)
    x = _along(problem.exogenous, 2)
    sizes = len(problem.actions), len(problem.exogenous)
    at_once = max(1, ENTRIES_AT_ONCE // math.prod(sizes))
    for some in (states[first : first + at_once] for first in range(0, len(states), at_once)):
        state = _along(some, 0)
        shape = (len(some), *sizes)
        answer = functions.allowed(stage, state, action) if functions.allowed else True
        allowed = broadcast("allowed", answer, (*shape[:2], 1))[..., 0] != 0
        after = functions.next_state(stage, state, action, x)
        parts = [
            broadcast("next_state", part, shape)[allowed]
            for part in (after if isinstance(after, tuple) else [after])
        ]
        code = np.zeros(parts[0].shape, np.int64)
        for part in parts:  # a number for each distinct state, so that each is looked up once
            values, index = np.unique(part, return_inverse=True)
            _, first, code = np.unique(code * len(values) + index, return_index=True, return_inverse=True)
        problem.check_states(len(first))
        met = zip(*(part.ravel()[first].tolist() for part in parts), strict=True)
        rows = _Rows(np.zeros(shape, np.int32), np.zeros(shape), allowed)
        rows.next_state[allowed] = np.array([number(_like(some[0], each)) for each in met])[code]
        payoff = functions.payoff(stage, state, action, x)
        rows.payoff[allowed] = broadcast(functions.payoff.name, payoff, shape)[allowed]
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
