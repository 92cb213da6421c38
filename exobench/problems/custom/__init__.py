"""The user's own problem: plain functions, which are turned into tables if those fit, and else simulated."""

from collections.abc import Callable, Hashable, Iterable
from functools import partial
from itertools import islice
from typing import Any

import numpy as np

from exobench.dynamics import Quantity
from exobench.errors import InputError
from exobench.labels import Labels
from exobench.laws import Law, LawLike, probabilities
from exobench.layouts import Layout, ListedLayout
from exobench.limits import MAX_EXOGENOUS, MAX_TABLE, TooLarge, check_exogenous, check_horizon
from exobench.problems.custom import enumeration, shapes
from exobench.problems.custom.dynamics import UserDynamics
from exobench.problems.custom.functions import UserFunction, UserFunctions, hashable
from exobench.problems.shared.building import scenario_function, tabled_or_simulated
from exobench.scenarios import Scenario
from exobench.tabular.model import StepFunctions

Function = Callable[..., Any]
MAX_LISTED_AMOUNTS = 10_000  # of actions that are given as quantities, for tables to be tried


@scenario_function
def problem(
    *,
    start: Hashable,
    actions: Iterable[Hashable] | Quantity,
    exogenous: Iterable[Any] | None = None,
    law: LawLike,
    horizon: int,
    next_state: Function,
    reward: Function | None = None,
    cost: Function | None = None,
    allowed: Function | None = None,
    terminal: Function | None = None,
    vectorised: bool = False,
    tables: bool | None = None,
) -> Scenario:
    """Define a problem of your own by its functions.

    If the states that can be reached fit in tables, the problem is solved and scored exactly. Otherwise it
    is simulated, which needs states that are numbers or tuples of numbers. A function whose last parameter
    is called `stage` is given the stage, from 0.

    Args:
        start: The initial state, which may be any hashable value.
        actions: A list of all the actions. Or an `exobench.Quantity`, or a list of them for an action that is
            a tuple; these may be real-valued.
        exogenous: What each value of x stands for. By default it is the count itself: 0, 1, 2 and so on.
        law: The law of x, from `exobench.laws`, or the probability of each value.
        horizon: The number of stages in an episode.
        next_state: `next_state(state, action, x)` returns the next state.
        reward: `reward(state, action, x)` returns the reward. Give either this or `cost`.
        cost: `cost(state, action, x)` returns the cost.
        allowed: `allowed(state, action)` returns whether the action may be taken. By default all may.
        terminal: `terminal(state)` returns a last reward or cost, at the end of an episode.
        vectorised: Whether the functions, except `terminal`, take NumPy arrays. That is much faster.
        tables: Whether to build tables. By default they are built if they fit.

    Returns:
        The scenario.
    """
    if (reward is None) == (cost is None):
        raise InputError("give either reward or cost, not both or neither.")
    step = "state", "action", "x"
    functions = UserFunctions(
        UserFunction("next_state", next_state, step),
        UserFunction("reward", reward, step) if cost is None else UserFunction("cost", cost, step),
        None if allowed is None else UserFunction("allowed", allowed, step[:2]),
        None if terminal is None else UserFunction("terminal", terminal, step[:1]),
        bool(vectorised),
    )
    check_horizon(horizon)
    quantities = _quantities(actions)
    listed = [] if quantities else _listed("actions", actions, MAX_TABLE)
    for action in listed:
        hashable(action, "an action is")
    law = probabilities(law)
    values = _values_of_x(exogenous, law)
    given = enumeration.Problem(functions, hashable(start, "start is"), listed, values, int(horizon))
    return _scenario(given, quantities, law, tables, for_ever=law.periods is not None)


def _scenario(
    given: enumeration.Problem,
    quantities: tuple[Quantity, ...],
    law: Law,
    tables: bool | None,
    for_ever: bool,
) -> Scenario:
    """The scenario of an episode, or of any number of periods if it is to run `for_ever`."""
    dynamics = _dynamics(given, quantities) if shapes.is_numeric(given.start) else None
    x_labels = {"x": _labels("x", given.exogenous)}

    def tabled() -> Scenario:
        listed = given._replace(
            actions=given.actions or _all_actions(dynamics or _dynamics(given, quantities))
        )
        listed.check_states(1)
        model, states = enumeration.build_model(listed, for_ever)
        if dynamics is not None and _holds(dynamics.state_layout, states):
            model = model.with_step_functions(StepFunctions(dynamics, dynamics))
        labels = {"state": _labels("state", states), "action": _labels("action", listed.actions), **x_labels}
        closed = (
            None if model.is_closed else partial(_scenario, given, quantities, law, tables, for_ever=True)
        )
        return Scenario(model, law, "problem", labels=labels, for_ever=closed)

    def simulated() -> Scenario:
        if dynamics is None:
            raise InputError(
                f"start is {given.start!r}, but without tables a state must be one or more numbers."
            )
        scenario = Scenario(dynamics, law, "problem", labels=x_labels)
        _ = scenario.fingerprint  # it runs the functions, so that a mistake in them shows now
        return scenario

    insists = tables is None and dynamics is None and not law.is_recorded
    return tabled_or_simulated(True if insists else tables, law, tabled, simulated)


def _dynamics(given: enumeration.Problem, quantities: tuple[Quantity, ...]) -> UserDynamics:
    start = given.start if shapes.is_numeric(given.start) else 0
    states = shapes.ShapedLayout.of("state", start)
    if quantities:
        whole = tuple(each.step > 0 and each.low % 1 == each.step % 1 == 0 for each in quantities)
        actions = Layout("action", tuple(each.name for each in quantities), whole)
    else:
        quantities, actions = shapes.as_quantities(given.actions)
    values = given.exogenous
    if all(shapes.is_numeric(each) and not isinstance(each, tuple) for each in values):
        exogenous = np.array(values, dtype=float)
        x_layout: Layout = shapes.ShapedLayout.of("x", values[0])
    else:
        exogenous = np.arange(len(values), dtype=float)
        x_layout = ListedLayout.of("x", Labels(("x",), values))
    return UserDynamics(
        horizon=given.horizon,
        objective="cost" if given.functions.sign < 0 else "reward",
        state_columns=states.columns,
        initial_state=tuple(map(float, shapes.leaves(start, start))),
        actions=quantities,
        exogenous=exogenous,
        functions=given.functions,
        layouts=(states, actions, x_layout),
    )


def _holds(layout: Layout, states: list[Any]) -> bool:
    """Whether `layout` can write all these `states` as numbers."""
    try:
        layout.from_items(states)
    except (TypeError, ValueError):
        return False
    return True


def _quantities(actions: Any) -> tuple[Quantity, ...]:
    """The columns of the action, if `actions` gives them and does not list the actions."""
    given = [actions] if isinstance(actions, Quantity) else actions
    if not (isinstance(given, list | tuple) and given and all(isinstance(each, Quantity) for each in given)):
        return ()
    for each in given:
        are_numbers = shapes.is_numeric(each[1:]) and np.isfinite(each[1:]).all()
        if not (isinstance(each.name, str) and are_numbers and each.low <= each.high and each.step >= 0):
            raise InputError(
                f"{each} must have a name, finite ends with low <= high, and a step of 0 or more."
            )
    if len({each.name for each in given}) < len(given):
        raise InputError("two quantities have the same name. Give each its own.")
    return tuple(
        each._replace(high=each.low + (each.high - each.low + 1e-9 * each.step) // each.step * each.step)
        if each.step
        else each
        for each in given
    )


def _all_actions(dynamics: UserDynamics) -> list[Any]:
    if np.prod([float(each.n_amounts) for each in dynamics.actions]) > MAX_LISTED_AMOUNTS:
        raise TooLarge(
            f"tables need at most {MAX_LISTED_AMOUNTS:,} actions. Give each quantity a larger step."
        )
    return dynamics.action_layout.to_items(dynamics.all_actions())


def _values_of_x(exogenous: Iterable[Any] | None, law: Law) -> list[Any]:
    if exogenous is None or law.is_recorded:  # a backtest's values come from its history
        values = law.values
        return (values.astype(int) if (values % 1 == 0).all() else values).tolist()
    listed = _listed("exogenous", exogenous, MAX_EXOGENOUS)
    check_exogenous(len(listed))
    return listed


def _listed(name: str, given: Any, most: int) -> list[Any]:
    if not isinstance(given, Iterable):
        raise InputError(f"{name} is {given!r}, but must list the values, as range(3) does.")
    if not (values := list(islice(given, most + 1))):
        raise InputError(f"{name} must hold at least one value.")
    if name == "actions" and len(values) > most:
        raise TooLarge(f"too large for memory: there are over {most:,} actions. Give an exobench.Quantity.")
    return values


def _labels(kind: str, values: list[Any]) -> Labels:
    """Named tuples get a column for each field."""
    fields = {getattr(value, "_fields", ()) for value in values}
    columns = fields.pop() if len(fields) == 1 else ()
    return Labels(columns if len(columns) > 1 else (kind,), values)
