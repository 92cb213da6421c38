"""Serial chains, against a plain loop, value iteration and the costs of Shang and Song (2003)."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import laws
from tests.core.problems.test_step_functions import check_equal


def plain_costs(lead_times, holding_costs, backorder_cost, orders, demands):
    stock = [0] * len(lead_times)
    due = [{} for _ in lead_times]
    for period, (wanted, demand) in enumerate(zip(orders, demands, strict=True)):
        for site in reversed(range(len(stock))):
            is_last = site == len(stock) - 1
            shipped = wanted[site] if is_last else min(wanted[site], stock[site + 1])
            if not is_last:
                stock[site + 1] -= shipped
            due[site][period + lead_times[site]] = shipped
            stock[site] += due[site].pop(period, 0)
        stock[0] -= demand
        yield np.maximum(stock, 0) @ holding_costs + backorder_cost * max(-stock[0], 0)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=4), st.integers(0, 99))
def test_the_step_function_equals_a_plain_loop(lead_times, seed):
    rng = np.random.default_rng(seed)
    holding = rng.integers(1, 9, len(lead_times)).tolist()
    terms = {"lead_times": lead_times, "holding_costs": holding, "backorder_cost": 7}
    dynamics = exobench.serial(horizon=12, **terms, demand=laws.uniform(0, 5), tables=False).dynamics
    orders = rng.integers(0, 6, (12, len(lead_times)))
    demands = rng.integers(0, 6, 12)
    states = dynamics.initial_states(1)
    for order, demand, cost in zip(
        orders, demands, plain_costs(*terms.values(), orders, demands), strict=True
    ):
        states, reward = dynamics.step(0, states, order[:, None].astype(float), np.array([float(demand)]))
        assert -reward[0] == pytest.approx(cost)


@settings(max_examples=12)
@given(
    st.sampled_from([[0], [2], [0, 1], [1, 1], [1, 0], [0, 0, 1]]),
    st.lists(st.sampled_from([0.5, 1, 3]), min_size=3, max_size=3),
    st.sampled_from([[0.3, 0.4, 0.3], [0.8, 0, 0.2], [0.5, 0.5]]),
    st.sampled_from([0.4, 4, 30]),
)
def test_the_recursion_equals_value_iteration_on_the_tables(lead_times, holding, demand, backorder_cost):
    terms = {"horizon": 3, "lead_times": lead_times, "holding_costs": holding[: len(lead_times)]}
    terms |= {"backorder_cost": backorder_cost, "demand": demand}
    tabled = exobench.serial(**terms, tables=True)
    check_equal(tabled, np.random.default_rng(0))
    dynamics = exobench.serial(**terms, tables=False).dynamics
    recursion = dynamics.known_optimum(tabled.law.table[:, :, 0], tabled.criterion(average=True))
    assert exobench.solve(tabled, average=True).value == pytest.approx(recursion, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    ("holding_costs", "levels", "cost"),
    [
        ([1, 0.75, 0.5, 0.25], [8, 13, 18, 22], 12.688 - 6),
        ([5.5, 5.25, 2.75, 0.25], [9, 10, 13, 19], 53.008 - 33),
    ],
)
def test_the_published_chains_less_their_cost_in_transit(holding_costs, levels, cost):
    terms = {"lead_times": [0, 1, 1, 1], "holding_costs": holding_costs, "backorder_cost": 9}
    scenario = exobench.serial(horizon=50, **terms, demand=laws.poisson(4), paths=100)
    value, policy = exobench.solve(scenario, average=True)
    assert value == pytest.approx(cost, abs=1e-3) and list(policy.parameters.values()) == levels
    simulated = exobench.evaluate(scenario, policy, average=True)
    assert abs(simulated - cost) < 4 * simulated.se < 0.02 * cost
