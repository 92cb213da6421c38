"""A backtest's two reference policies: the best in hindsight, and one planned on the history."""

import math
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from exobench.criteria import Criterion
from exobench.laws.recorded import RecordedPaths, Replay, frequencies, nearest
from exobench.policies import Policy
from exobench.scenarios import Scenario
from exobench.simulated import planning
from exobench.simulated.evaluation import returns
from exobench.simulated.heuristic_search import best_on_paths
from exobench.streams import stream

SHUFFLED_PERIODS = 100  # of each path of the shuffled history, after half as many to warm up
LEAST_SHUFFLED_PATHS = 40
MOST_SHUFFLED_PATHS = 2_000  # a longer history is represented by so many of its quantiles

_PLANNED: WeakKeyDictionary[Scenario, Policy] = WeakKeyDictionary()


def history_only(scenario: Scenario) -> Scenario:
    """The backtest on which learners are tuned for the backtest `scenario`. It holds no test period."""
    return replace(scenario, law=source_of(scenario).history_only(), periods=None)


def source_of(scenario: Scenario) -> Replay:
    """The record that the backtest `scenario` replays."""
    assert isinstance(scenario.law, Replay)
    return scenario.law


def best_in_hindsight(scenario: Scenario) -> Policy:
    """The heuristic and parameters that do best on the test periods of the backtest `scenario`."""
    source = source_of(scenario)
    amounts = source.demand[source.calendar.first_test :][: scenario.periods, None]
    criterion = Criterion(len(amounts), scenario.model.horizon, average=True)
    return _best_policy(scenario, scenario.against, amounts, criterion)


def planned_once(scenario: Scenario) -> Policy:
    """The best heuristic for the backtest `scenario`, if demand were drawn afresh from its history.

    Each simulated period holds every value of the history equally often. So a newsvendor orders exactly the
    sample quantile.
    """
    if scenario not in _PLANNED:
        _PLANNED[scenario] = _planned_on_history(scenario)
    return _PLANNED[scenario]


def _planned_on_history(scenario: Scenario) -> Policy:
    history = np.sort(source_of(scenario).history)
    if not len(history):  # when a learner is tuned on a history of one period
        history = np.zeros(1)
    if len(history) > MOST_SHUFFLED_PATHS:
        history = history[
            (2 * np.arange(MOST_SHUFFLED_PATHS) + 1) * len(history) // (2 * MOST_SHUFFLED_PATHS)
        ]
    periods = SHUFFLED_PERIODS + SHUFFLED_PERIODS // 2
    rows = np.tile(history, (periods, math.ceil(LEAST_SHUFFLED_PATHS / len(history))))
    amounts = stream(0, "evaluation", scenario.name, 0, "search").permuted(rows, axis=1)
    criterion = Criterion(periods, scenario.model.horizon, average=True, warm_up=SHUFFLED_PERIODS // 2)
    return _best_policy(scenario, None, amounts, criterion)


def _best_policy(scenario: Scenario, name: str | None, amounts: np.ndarray, criterion: Criterion) -> Policy:
    """The heuristic `name`, or else the best of all, on the demands `amounts[period, path]`.

    A user's problem has no good heuristic, so a policy is also searched for the frequencies of those demands.
    """
    dynamics = scenario.dynamics
    paths = RecordedPaths(nearest(dynamics.exogenous, amounts), amounts=amounts)
    law = frequencies(dynamics.exogenous, amounts.ravel())[None, None]
    names = [name] if name else dynamics.heuristics()
    policies: list[Policy] = [best_on_paths(dynamics, each, law, paths, criterion) for each in names]
    if not (name or dynamics.has_own_heuristics):
        rng = stream(0, "evaluation", scenario.name, 0, "search")
        policies.append(planning.find_best(dynamics, law, scenario.criterion(), rng).best)
    return max(policies, key=lambda policy: returns(policy, paths, criterion).mean())
