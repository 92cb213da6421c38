"""A user's problem without tables, and in a continuing run."""

from collections import namedtuple

import numpy as np
import pytest

import exobench
from exobench import laws

Tank = namedtuple("Tank", "level pipes")


def queue(**changes):
    terms = {"start": 0, "actions": range(3), "law": [0.5, 0.3, 0.2], "horizon": 6}
    terms["next_state"] = lambda waiting, servers, x: np.minimum(np.maximum(waiting + x - servers, 0), 6)
    terms["cost"] = lambda waiting, servers, x: waiting + 0.8 * servers**2
    return exobench.problem(**terms | changes)


@pytest.mark.parametrize("vectorised", [False, True])
def test_simulating_the_functions_agrees_with_their_tables(vectorised):
    terms = {
        "terminal": lambda waiting: 2 * waiting,
        "allowed": lambda waiting, servers: servers <= waiting + 1,
    }
    simulated = queue(**terms, tables=False, vectorised=vectorised, paths=4000)
    tabled = queue(**terms)
    for rule in (lambda stage, waiting: min(waiting, 2), "random"):
        values = [
            exobench.simulate(each, rule, episodes=1, seeds=1, baseline=stand_in(each))
            for each in (simulated, tabled)
        ]
        assert values[0].final[0] == pytest.approx(values[1].values[0, 0], rel=0.03)


def stand_in(scenario):
    policy = exobench.rules.as_policy(lambda stage, state: 0, scenario.dynamics)
    return exobench.baselines.Baseline("none", exobench.criteria.Value(0), policy)


def test_a_real_valued_state_is_not_enumerated_for_long():
    calls = []

    def next_state(level, order, x):
        calls.append(level)
        return 0.93 * level + order - 0.71 * x

    terms = {"start": 1.0, "actions": range(20), "law": laws.poisson(9), "horizon": 50}
    scenario = exobench.problem(**terms, next_state=next_state, cost=lambda level, order, x: abs(level))
    assert not scenario.has_tables and len(calls) < 300_000  # its tables would take 25 million


def test_the_search_finds_the_linear_quadratic_optimum():
    # With s' = s + a + x and a cost of s^2 + a^2, Riccati's equation gives the golden ratio times the
    # variance.
    scenario = exobench.problem(
        start=0.0,
        actions=exobench.Quantity("push", -3, 3, step=0),
        exogenous=[-1.0, 1.0],
        law=[0.5, 0.5],
        periods=10,
        next_state=lambda place, push, x: place + push + x,
        cost=lambda place, push, x: place**2 + push**2,
        vectorised=True,
        paths=100,
    )
    value, policy = exobench.solve(scenario)
    assert value == pytest.approx((1 + 5**0.5) / 2, rel=0.01)
    assert policy(0, 1.0) == pytest.approx(-0.618, abs=0.05)


def test_functions_and_rules_get_the_users_own_tuples():
    seen = []

    def next_state(state, action, x):
        seen.append((state, action, x))
        return Tank(state.level / 2 + state.pipes[0], (state.pipes[1], action[0] * (x == "wet")))

    terms = {"start": Tank(1.0, (0, 0)), "actions": [(a, b) for a in (0, 2, 4) for b in (0, 1)], "horizon": 3}
    terms |= {"exogenous": ["wet", "dry"], "law": [1, 0], "tables": False, "paths": 2}
    scenario = exobench.problem(**terms, next_state=next_state, reward=lambda state, action, x: state.level)
    seen.clear()
    assert exobench.evaluate(scenario, lambda stage, state: (4, state.pipes[1] // 4)) == 1 + 0.5 + 0.25
    assert seen[-1] == (Tank(0.25, (4, 4)), (4, 1), "wet") and type(seen[-1][0]) is Tank


def test_a_continuing_run_gets_tables_for_any_number_of_periods():
    in_python = queue(horizon=1, periods=100)
    assert in_python.model.n_states == 7 and in_python.learns_on_tables
    optimum = exobench.solve(queue(horizon=30), average=True).value
    assert exobench.simulate(in_python, "plug-in", seeds=1).baseline.value == pytest.approx(optimum)


def test_stages_repeat_in_a_continuing_run():
    # Serving costs 1 at stage 0 and 5 at stage 1, and one customer comes in each period: serve two,
    # then none.
    terms = {"law": [0, 1], "horizon": 2, "periods": 10}
    scenario = queue(**terms, cost=lambda waiting, servers, x, stage: waiting + servers * (1 + 4 * stage))
    assert exobench.solve(scenario).value == pytest.approx((1 + 2) / 2)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"start": "idle"}, "must be one or more numbers"),
        ({"next_state": lambda waiting, servers, x: (waiting, x)}, "another form than the start"),
        ({"allowed": lambda waiting, servers: False}, "forbids every action"),
        ({"actions": exobench.Quantity("servers", 3, 0)}, "low <= high"),
    ],
)
def test_a_mistake_shows_when_the_problem_is_built(changes, message):
    with pytest.raises(exobench.InputError, match=message):
        queue(**changes, tables=False)


def test_a_state_that_explodes_gets_a_message():
    terms = {"next_state": lambda size, servers, x: 3.0 * size + 1, "vectorised": True, "periods": 2000}
    with pytest.raises(exobench.InputError, match="grows without bound"):
        exobench.evaluate(queue(**terms, tables=False, paths=2), lambda stage, size: 0)
