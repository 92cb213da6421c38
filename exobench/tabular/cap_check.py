"""Checks that the caps which a family chose by default do not change a result.

Tables need caps on orders, stock and debts. A family sets those that the user leaves out by a formula, and a
formula can be wrong. So the problem is built again with wider caps, and the two values are compared.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from exobench.errors import InputError
from exobench.scenarios import Reference, Scenario
from exobench.tabular.chain import Chain, ReachableChain
from exobench.tabular.exact import solve, stationary_value
from exobench.tabular.references import Best
from exobench.wording import in_words, some_of

TOLERANCE = 1e-6  # relative; a smaller difference between two values is not reported
FREE_DISPOSAL = "free_disposal"  # the paper's rule on excess stock: a default cap that is on or off

# Sizes, in states x actions.
FIRST_CHECK_SIZE = 300_000  # caps are doubled, or raised by as much as keeps the tables this small
WIDENING_SIZE = 2_000_000  # the same, once they are known to change the optimum
LARGEST_CHECKED = 10_000_000  # a larger problem is not checked, and a warning says so

WIDENING_ROUNDS = 5  # how often caps that change the optimum are widened again, at most

EFFECTS = {
    "max_order": "max_order cuts orders at {}",
    "max_expedite": "max_expedite cuts expedited orders at {}",
    "max_position": "max_position cuts orders at a position of {}",
    "max_inventory": "max_inventory discards stock above {}",
    "max_backorder": "max_backorder forgives debts above {}",
    FREE_DISPOSAL: "stock above the largest demand is discarded for free",
}

Caps = dict[str, int]


def _size(scenario: Scenario) -> int:
    return scenario.model.n_states * scenario.model.n_actions


def _caps_of(scenario: Scenario) -> Caps:
    """Its default caps. There are none if the user has swapped its model for another."""
    caps = scenario.default_caps
    return caps.values if caps and caps.model is scenario.model else {}


def _with_caps(scenario: Scenario, caps: Caps) -> Scenario:
    """The same problem with other values for its default caps."""
    assert scenario.default_caps
    built = scenario.default_caps.rebuild(**caps, demand=scenario.law, name=scenario.name)
    uncapped = {name: each.values for name, each in scenario.references.items() if each.values}
    references = {
        name: each._replace(values=uncapped.get(name, each.values)) for name, each in built.references.items()
    }
    defaults = scenario.default_caps._replace(values=caps, model=built.model)
    return replace(built, references=references, default_caps=defaults)


def _widened(scenario: Scenario, names: Iterable[str], size: int) -> Scenario:
    """Raise each named cap by at least one unit, and at most double it, aiming at tables of `size`."""
    dimensions = len(scenario.labels_of("state").columns) + len(scenario.labels_of("action").columns)
    factor = min(2.0, max(1.0, size / _size(scenario)) ** (1 / dimensions))
    unit = scenario.law.unit
    caps = dict(_caps_of(scenario))
    for name in names:
        caps[name] = False if name == FREE_DISPOSAL else (int(factor * caps[name] / unit) + 1) * unit
    return _with_caps(scenario, caps)


def _differ(value: float, other: float) -> bool:
    return not math.isclose(value, other, rel_tol=TOLERANCE, abs_tol=1e-9)


def _listed(caps: Caps, names: Iterable[str]) -> str:
    return some_of([f"{name}: {str(caps[name]).lower()}" for name in names], most=5)


def widen_over_horizon(scenario: Scenario) -> Scenario:
    """Raise the default caps of `scenario`, one unit at a time, while that changes its horizon's optimum.

    Returns:
        The scenario itself if they change nothing, or if it is too large to solve while it is being built.
    """
    if not _caps_of(scenario) or _size(scenario) > FIRST_CHECK_SIZE:
        return scenario
    value = solve(scenario).value
    while _size(scenario) <= FIRST_CHECK_SIZE:
        try:
            wider = _widened(scenario, _caps_of(scenario), size=0)
        except InputError:  # past a size limit
            break
        wider_value = solve(wider).value
        if not _differ(value, wider_value):
            break
        scenario = wider
        value = wider_value
    return scenario


class CapCheck:
    """Compares a scenario's values with those under wider caps, for one criterion (as for `solve`).

    Attributes:
        converged: Set by `optimum_warnings` if default caps change the optimum: the problem with caps so
            wide that widening them again changes nothing. It stays None if no such caps were found.
    """

    def __init__(self, scenario: Scenario, average: bool = False, discount: float | None = None) -> None:
        self.scenario = scenario
        self.average = average
        self.discount = discount
        self.caps = _caps_of(scenario)
        self.converged: Scenario | None = None

    @cached_property
    def _wider(self) -> Scenario | None:
        """The problem with every default cap widened, or None if that is too large."""
        if _size(self.scenario) > LARGEST_CHECKED:
            return None
        try:
            return _widened(self.scenario, self.caps, FIRST_CHECK_SIZE)
        except InputError:
            return None

    def optimum_warnings(self, value: float) -> list[str]:
        """A sentence if the default caps change the optimal `value`, or if that could not be checked."""
        if not self.caps:
            return []
        try:
            if self._wider:
                return self._compare_optimum(value, self._wider)
            cause = "is too large"
        except InputError:
            cause = "could not be solved"
        caps = _listed(self.caps, self.caps)
        return [f"With wider caps the problem {cause}, so its defaults ({caps}) have not been checked."]

    def heuristic_warnings(self, best: dict[str, Best]) -> list[str]:
        """Sentences on those heuristics in `best` whose values the default caps change."""
        if not self.caps:
            return []
        # A heuristic that computes its own values is not held to the caps.
        names = [name for name, reference in self.scenario.references.items() if not reference.values]
        if self._wider is None:
            return [text for name in names for text in self._largest_order_warnings(name, best[name])]
        warnings = []
        changes: dict[tuple[str, ...], list[str]] = {}  # by the caps that cause them
        for name in filter(self._wider.references.__contains__, names):
            value_in = partial(self._heuristic_value, name, best[name])
            try:
                wider_value = value_in(self._wider)
                if _differ(best[name].value, wider_value):
                    changes.setdefault(tuple(self._binding(value_in, wider_value)), []).append(
                        f"the {in_words(name)} would be {wider_value:.7g} (not {best[name].value:.7g})"
                    )
            except InputError:  # value iteration did not converge
                warnings.append(f"The {in_words(name)} could not be checked against wider caps.")
        for binding, texts in changes.items():
            causes = [EFFECTS[cap].format(self.caps[cap]) for cap in binding]
            wider_caps = _listed(_caps_of(self._wider), binding)
            warnings.append(f"By default, {some_of(causes, most=5)}. With {wider_caps}, {some_of(texts)}.")
        return warnings

    def _optimum(self, scenario: Scenario) -> float:
        return solve(scenario, average=self.average, discount=self.discount).value

    def _binding(self, value_in: Callable[[Scenario], float], wider_value: float) -> list[str]:
        """The caps that change the value even when all the others are wide."""
        assert self._wider
        binding = []
        for name, cap in self.caps.items() if len(self.caps) > 1 else ():
            try:
                only_this = _with_caps(self.scenario, _caps_of(self._wider) | {name: cap})
            except InputError:  # past a size limit
                continue
            if _differ(value_in(only_this), wider_value):
                binding.append(name)
        return binding or list(self.caps)

    def _compare_optimum(self, value: float, wider: Scenario) -> list[str]:
        wider_value = self._optimum(wider)
        if not _differ(value, wider_value):
            return []
        binding = self._binding(self._optimum, wider_value)
        if FREE_DISPOSAL in binding:
            return [
                "Stock above the largest demand is discarded for free, as in the Exo-MDP paper, so the "
                f"optimum is {value:.7g}. In the standard lost-sales problem it is {wider_value:.7g}. "
                f"For that problem, set {FREE_DISPOSAL} to false."
            ]
        for _ in range(WIDENING_ROUNDS):
            if _size(wider) > WIDENING_SIZE:
                break
            try:
                widest = _widened(wider, binding, WIDENING_SIZE)
                widest_value = self._optimum(widest)
            except InputError:
                break
            if not _differ(wider_value, widest_value):
                self.converged = wider
                break
            wider = widest
            wider_value = widest_value
        caps = _caps_of(wider)
        fix = "Give those caps." if self.converged else "Wider caps may change it further. Give your own."
        return [
            f"The optimum is {value:.7g} only because of the default {_listed(self.caps, binding)}. "
            f"With {_listed(caps, caps)} it is {wider_value:.7g}. {fix}"
        ]

    def _heuristic_value(self, name: str, best: Best, other: Scenario) -> float:
        """Its value in `other` at the same parameters, or just past the end of their grid if better."""
        reference = other.references[name]
        points = [best.parameters, *_past_the_grid(best, self.scenario.references[name], reference)]
        if reference.values:  # all come at once, so the best of them is known
            values = list(reference.values(other, self.average, self.discount))
        else:
            policies = (reference.actions(**point) for point in points)
            values = [stationary_value(other, actions, self.average, self.discount) for actions in policies]
        return float(max(values, key=other.model.reported))

    def _largest_order_warnings(self, name: str, best: Best) -> list[str]:
        """Where wider tables do not fit, say whether the heuristic ever orders as much as `max_order`."""
        scenario = self.scenario
        if "max_order" not in self.caps:
            return []
        actions = scenario.references[name].actions(**best.parameters)
        chain = Chain(scenario.model, scenario.law.table, scenario.law.context.memory).follow(actions)
        orders = np.asarray(scenario.labels_of("action").values).reshape(scenario.model.n_actions, -1)[:, 0]
        if orders[actions[ReachableChain(chain).states]].max() < self.caps["max_order"]:
            return []
        return [
            f"By default, max_order cuts orders at {self.caps['max_order']}, and the {in_words(name)} "
            "reaches that cap. Without it, its value may differ."
        ]


def _past_the_grid(best: Best, narrow: Reference, wide: Reference) -> list[dict[str, float]]:
    """For each best parameter at an end of the `narrow` grid, the next point outwards on the `wide` one."""
    points = []
    for name, chosen in best.parameters.items():
        if chosen == narrow.grid[name][-1]:
            points += [best.parameters | {name: each} for each in wide.grid[name] if each > chosen][:1]
        if chosen == narrow.grid[name][0]:
            points += [best.parameters | {name: each} for each in wide.grid[name] if each < chosen][-1:]
    return points
