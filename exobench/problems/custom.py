"""The user's own problem: plain functions over any hashable states, turned into the two tables."""

import math
from array import array
from collections.abc import Callable, Hashable, Iterable
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.laws import LawLike, probabilities
from exobench.limits import MAX_EXOGENOUS, MAX_TABLE, check_size
from exobench.model import Labels, Model
from exobench.scenarios import Scenario

Step = Callable[[Any, Any, Any], Any]


def problem(
    *,
    start: Hashable,
    actions: Iterable[Hashable],
    exogenous: Iterable[Any],
    law: LawLike,
    horizon: int,
    next_state: Step,
    reward: Step | None = None,
    cost: Step | None = None,
) -> Scenario:
    """Build a scenario from `next_state(state, action, x)` and either `reward` or `cost`, called alike.

    Only states that the horizon can reach are visited, so the state space may be unbounded.
    """
    payoff = reward or cost
    if payoff is None or (reward and cost):
        raise InputError("give either reward or cost, not both or neither.")
    for name, function in [("next_state", next_state), ("cost" if cost else "reward", payoff)]:
        if not callable(function):
            raise InputError(f"{name} is {function!r}, but must be a function of (state, action, x).")
    for name, given in [("actions", actions), ("exogenous", exogenous)]:
        if not isinstance(given, Iterable):
            raise InputError(f"{name} is {given!r}, but must list the values, as range(3) does.")
    actions, exogenous = list(islice(actions, MAX_TABLE + 1)), list(islice(exogenous, MAX_EXOGENOUS + 1))
    if not actions or not exogenous:
        raise InputError("actions and exogenous must each hold at least one value.")
    check_size(1, len(actions), len(exogenous), horizon)
    for action in actions:
        _hashable(action, "an action is")
    law = probabilities(law)  # before the search, which may be long

    number = {_hashable(start, "start is"): 0}
    successors, payoffs = array("i"), array("d")
    visited = 0
    for _ in range(horizon):
        for state in list(islice(number, visited, None)):
            for action in actions:
                for x in exogenous:
                    after, paid = next_state(state, action, x), payoff(state, action, x)
                    if not (isinstance(paid, Real | np.bool_) and math.isfinite(paid)):
                        call = f"{'cost' if cost else 'reward'}({state!r}, {action!r}, {x!r})"
                        raise InputError(f"{call} returned {paid!r}. Return a finite number.")
                    successors.append(number.setdefault(_hashable(after, "next_state returned"), len(number)))
                    payoffs.append(float(paid))
            visited += 1
            check_size(len(number), len(actions), len(exogenous), horizon, "Bound or coarsen the states.")

    # States first met after the last stage are never acted in. Copies of the start's rows fill their
    # place in the tables, which changes neither the ranks nor the range of rewards.
    rows = np.where(np.arange(len(number)) < visited, np.arange(len(number)), 0)
    shape = visited, len(actions), len(exogenous)
    model = Model(
        next_state=np.reshape(successors, shape)[rows],
        reward=np.reshape(payoffs, shape)[rows] * (-1 if cost else 1),
        horizon=horizon,
        objective="cost" if cost else "reward",
        unexplored=range(visited, len(number)),
    )
    values = {"state": list(number), "action": actions, "x": exogenous}
    labels = {kind: _labels(kind, each) for kind, each in values.items()}
    return Scenario(model, law, "problem", labels=labels)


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
