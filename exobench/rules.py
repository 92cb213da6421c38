"""Rules: users' plain functions from the stage and the state to the action, in the problem's own terms."""

import inspect
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from exobench.dynamics import Dynamics
from exobench.errors import InputError
from exobench.layouts import Layout, ListedLayout
from exobench.policies import Moment, Policy
from exobench.stock import WithStockLevels

Rule = Callable[..., Any]
AnyRule = TypeVar("AnyRule", bound=Rule)

EXTRAS = ("position", "period", "date", "features")  # what a rule may ask for, by a parameter with no default

_POSITION = Layout("state", ("position",), (True,))


def vectorised(rule: AnyRule) -> AnyRule:
    """Mark a rule as one that works on arrays of states, which is much faster in a simulation.

    Use it as a decorator. The rule's `state` is then an array with an entry for each path, or a named tuple
    of such arrays, and it returns its actions in the same way.

    Args:
        rule: A function of the stage and the state.

    Returns:
        The same function.
    """
    rule._exobench_vectorised = True  # type: ignore[attr-defined]
    return rule


def is_rule(candidate: object) -> bool:
    """Whether `candidate` can be a rule: it can be called, and is not a class."""
    return callable(candidate) and not isinstance(candidate, type)


def name_of(rule: Rule) -> str:
    """The name under which `rule` appears in messages and tables."""
    return getattr(rule.func if isinstance(rule, partial) else rule, "__name__", "rule")


def further_parameters(rule: Rule) -> dict[str, inspect.Parameter]:
    """The parameters of `rule` that follow the stage and the state, by name.

    Raises:
        InputError: If it cannot take those two, or needs a further argument that nobody would give it.
    """
    try:
        signature = inspect.signature(rule)
    except ValueError:  # some built-in functions have no signature
        return {}
    try:
        taken = signature.bind_partial(0, 0).arguments
    except TypeError:
        raise InputError(
            f"{name_of(rule)} is not a rule. Write it as {name_of(rule)}(stage, state)."
        ) from None
    further = {
        name: each
        for name, each in signature.parameters.items()
        if name not in taken and each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
    }
    for name, each in further.items():
        if each.default is each.empty and name not in EXTRAS:
            raise InputError(
                f"{name_of(rule)} has a parameter {name!r} with no default. Give it one. "
                f"Only {', '.join(EXTRAS)} are filled in by exobench."
            )
    return further


def as_policy(rule: Rule, dynamics: Dynamics, settings: Mapping[str, Any] | None = None) -> Policy:
    """Turn a rule into a policy for `dynamics`.

    Args:
        rule: A function, a policy, or an object whose `_exobench_bind(dynamics)` returns a policy.
        dynamics: The problem that it is to act in.
        settings: Values for the function's keywords.
    """
    if isinstance(rule, Policy) and rule.dynamics is dynamics:
        return rule
    if hasattr(type(rule), "_exobench_bind"):
        return rule._exobench_bind(dynamics)  # type: ignore[attr-defined]
    return RulePolicy(dynamics, rule, settings or {})


class RulePolicy(Policy):
    """Calls a user's `rule` with its `settings`, and checks the actions that it returns."""

    def __init__(self, dynamics: Dynamics, rule: Rule, settings: Mapping[str, Any]) -> None:
        super().__init__(dynamics)
        self.name = name_of(rule)
        self._rule = partial(rule, **settings) if settings else rule
        unwrapped = rule.func if isinstance(rule, partial) else rule
        self._is_vectorised = any(getattr(each, "_exobench_vectorised", False) for each in (rule, unwrapped))
        self._extras = [name for name, each in further_parameters(rule).items() if each.default is each.empty]
        if "position" in self._extras and not hasattr(dynamics, "position"):
            raise InputError(f"{self.name} asks for the position, but this problem has no stock levels.")

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The rule's actions `now` in `states`. Raises `InputError` if one is not an allowed action."""
        wanted = self._ask(now, states)
        actions = self.dynamics.nearest_allowed(now.stage, states, wanted)
        if np.count_nonzero(actions != wanted):
            is_wrong = ~np.isclose(actions, wanted, rtol=1e-9, atol=1e-9).all(axis=0)
            if is_wrong.any():
                path = [is_wrong.argmax()]
                raise self._not_allowed(states[:, path], wanted[:, path], actions[:, path])
        return actions

    def _ask(self, now: Moment, states: np.ndarray) -> np.ndarray:
        layout = self.dynamics.state_layout
        if self._is_vectorised and not self._extras:
            return self._read_arrays(self._rule(now.stage, layout.to_arrays(states)), states)
        extras = {name: getattr(now, name) for name in self._extras if name != "position"}
        if "date" in extras and now.date is None:
            raise InputError(f"{self.name} asks for the date, which only a backtest has.")
        positions = self._positions(states) if "position" in self._extras else None
        if self._is_vectorised:
            extras |= {} if positions is None else {"position": positions}
            return self._read_arrays(self._rule(now.stage, layout.to_arrays(states), **extras), states)

        rule = partial(self._rule, now.stage, **extras)
        items = layout.to_items(states)
        if positions is None:
            answers = [rule(state) for state in items]
        else:
            answers = [
                rule(state, position=each) for state, each in zip(items, positions.tolist(), strict=True)
            ]
        return self._read_items(answers, items)

    def _positions(self, states: np.ndarray) -> np.ndarray:
        positions = self.dynamics.position(states)  # type: ignore[attr-defined]
        return _POSITION.to_arrays(positions[None])

    def _read_arrays(self, answer: Any, states: np.ndarray) -> np.ndarray:
        try:
            return self.dynamics.action_layout.from_arrays(answer, states.shape[1])
        except (TypeError, ValueError):
            shown = np.array2string(answer, threshold=6) if isinstance(answer, np.ndarray) else repr(answer)
            raise InputError(
                f"{self.name} returned {shown[:200]}, which is not an action for each state. "
                f"{self._what_actions_are()}"
            ) from None

    def _read_items(self, answers: list[Any], states: list[Any]) -> np.ndarray:
        """Convert all answers at once if possible, and otherwise one by one, which finds a wrong one."""
        layout = self.dynamics.action_layout
        try:
            return layout.from_items(answers)
        except (TypeError, ValueError):
            columns = []
        for answer, state in zip(answers, states, strict=True):
            try:
                columns.append(layout.from_items([answer]))
            except (TypeError, ValueError):
                raise InputError(
                    f"{self.name} chose {answer!r} in state {state!r}, which is not an action. "
                    f"{self._what_actions_are()}"
                ) from None
        return np.hstack(columns)

    def _not_allowed(self, state: np.ndarray, wanted: np.ndarray, nearest: np.ndarray) -> InputError:
        dynamics = self.dynamics
        (where,) = dynamics.state_layout.to_items(state)
        chosen, allowed = dynamics.action_layout.to_items(np.hstack([wanted, nearest]))
        is_an_action = all(
            each.low <= amount <= each.high and (not each.step or (amount - each.low) % each.step == 0)
            for each, amount in zip(dynamics.actions, wanted[:, 0].tolist(), strict=True)
        )
        if not is_an_action:
            problem = f"which is not an action. {self._what_actions_are()}"
        elif isinstance(dynamics, WithStockLevels):
            problem = (
                f"which is forbidden: max_position is {dynamics.max_position:g}. Raise it, or order less."
            )
        else:
            problem = f"which is forbidden. The nearest allowed action is {allowed!r}."
        return InputError(f"{self.name} chose {chosen!r} in state {where!r}, {problem}")

    def _what_actions_are(self) -> str:
        if isinstance(self.dynamics.action_layout, ListedLayout):
            count = min(self.dynamics.n_actions, 6)
            first = self.dynamics.action_layout.to_items(np.arange(count)[None])
            more = ", ..." if count < self.dynamics.n_actions else ""
            return f"The actions are {', '.join(map(repr, first))}{more}."
        described = [
            f"{each.name} from {each.low:g} to {each.high:g}"
            + (f" in steps of {each.step:g}" if each.step else "")
            for each in self.dynamics.actions[:4]
        ]
        more = ", ..." if len(self.dynamics.actions) > 4 else ""
        return f"An action is: {', '.join(described)}{more}."
