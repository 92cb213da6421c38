"""A scenario's baseline and reference policies, and how far a value falls short of the baseline.

Values are totals of an episode, or averages for each period of a continuing run, in the user's units.
"""

import math

import numpy as np

from exobench.baselines import OPTIMAL
from exobench.criteria import Value
from exobench.regret import regret_of_each, update_lengths
from exobench.wording import in_words
from tracking.store.manifest import ScenarioRecord

NEAR_ZERO_ERRORS = 10  # a percentage of a baseline within so many standard errors of 0 is off by a tenth
NEAR_ZERO_SHARE = 1e-3  # of the random policy's value


def reference_values(scenario: ScenarioRecord) -> dict[str, Value]:
    """Return the known values on `scenario`, by key: the baseline, then the optimum and the heuristics."""
    baseline = scenario.baseline
    others = {key: known_value(key, scenario) for key in (OPTIMAL, *scenario.references)}
    known = {key: value for key, value in others.items() if value is not None and key != baseline.name}
    return {baseline.name: Value(baseline.value, baseline.se)} | known


def known_value(key: str, scenario: ScenarioRecord) -> Value | None:
    """Return the value of the policy or bound `key`, such as "random", on `scenario`; None if unknown."""
    if key == scenario.baseline.name:
        return Value(scenario.baseline.value, scenario.baseline.se)
    value = scenario.facts.get(key, scenario.facts.get("bounds", {}).get(key))
    return None if value is None else Value(value, scenario.facts.get("errors", {}).get(key, 0.0))


def baseline_in_words(scenario: ScenarioRecord) -> str:
    """Return what regret is measured against on `scenario`, such as "the best policy found"."""
    name = scenario.baseline.name
    return "the optimum" if name == OPTIMAL else f"the {in_words(name)}"


def baselines_in_words(scenarios: list[ScenarioRecord]) -> str:
    """Return the baselines of all these `scenarios`, joined by "or"."""
    return " or ".join(dict.fromkeys(map(baseline_in_words, scenarios)))


def value_scale(scenario: ScenarioRecord) -> float:
    """Return the size of a typical value on `scenario`, which is never 0."""
    return abs(scenario.baseline.value) or _random_size(scenario) or 1.0


def shortfall(values: np.ndarray | float, scenario: ScenarioRecord) -> np.ndarray:
    """Return how much worse each of `values` is than the baseline of `scenario`. Rounding error is 0."""
    baseline = scenario.baseline.value
    gaps = regret_of_each(np.asarray(values), baseline, scenario.objective, scenario.has_signed_regret)
    return np.where(abs(gaps) > _rounding(scenario), gaps, 0.0)


def column_lengths(scenario: ScenarioRecord, columns: int) -> np.ndarray:
    """Return how many episodes or periods of `scenario` each of a trial's first `columns` stands for."""
    if scenario.periods is None:
        return np.ones(columns, dtype=int)
    return update_lengths(scenario.periods, scenario.update_every)[:columns]


def regret_curves(values: np.ndarray, scenario: ScenarioRecord) -> np.ndarray:
    """Return the cumulative regret on `scenario` after each column of a trial's `values[seed, column]`."""
    return (shortfall(values, scenario) * column_lengths(scenario, values.shape[1])).cumsum(axis=1)


def reference_gap(key: str, scenario: ScenarioRecord) -> float:
    """Return the regret of the policy `key` in one episode or period of `scenario`; 0 if it is unknown."""
    value = known_value(key, scenario)
    return 0.0 if value is None else float(shortfall(float(value), scenario))


def reference_regret(key: str, scenario: ScenarioRecord) -> Value:
    """Return the cumulative regret of playing the policy `key` throughout `scenario`.

    Its standard error treats the two values as independent, which overstates it if they shared their paths.
    """
    value = known_value(key, scenario)
    is_other = value is not None and key != scenario.baseline.name
    error = math.hypot(value.se, scenario.baseline.se) if value is not None and is_other else 0.0
    return Value(scenario.length * reference_gap(key, scenario), scenario.length * error)


def is_baseline_near_zero(scenario: ScenarioRecord) -> bool:
    """Return whether the baseline of `scenario` is so near 0 that a percentage of it would mislead."""
    least = _rounding(scenario)
    if scenario.has_signed_regret:
        least = max(least, NEAR_ZERO_ERRORS * scenario.baseline.se)
        if scenario.periods is None:  # in a continuing run, the random policy's cost may have no limit
            least = max(least, NEAR_ZERO_SHARE * _random_size(scenario))
    return abs(scenario.baseline.value) <= least


def gap_percent(gap: float, scenario: ScenarioRecord) -> float | None:
    """Return `gap` as a percentage of the baseline of `scenario`, or None if the baseline is near 0."""
    if abs(gap) <= _rounding(scenario):
        return 0.0
    return None if is_baseline_near_zero(scenario) else 100 * gap / abs(scenario.baseline.value)


def _random_size(scenario: ScenarioRecord) -> float:
    return abs(scenario.facts.get("random") or 0.0)


def _rounding(scenario: ScenarioRecord) -> float:
    """The largest difference between two exact values that rounding alone can explain."""
    return 1e-12 * max(abs(scenario.baseline.value), _random_size(scenario))
