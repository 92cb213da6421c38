"""Simulated values, against exact ones and against plain loops."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exobench
from exobench import InputError, evaluate, inventory, laws, simulate, solve
from exobench.simulated.paths import Sampler


def shop(**changes):
    terms = {"horizon": 5, "lead_time": 1, "holding_cost": 1, "lost_sales_cost": 4, "demand": laws.poisson(2)}
    return inventory(**terms | changes)


def up_to_five(stage, state):
    return max(0, 5 - state)


@given(st.lists(st.integers(0, 5), min_size=1, max_size=40).filter(any), st.integers(0, 99))
def test_the_sampler_inverts_the_distribution_function(weights, seed):
    law = np.array(weights) / sum(weights)
    uniforms = np.random.default_rng(seed).random((30, 7))
    drawn = Sampler(law[None, None]).draw(np.random.default_rng(seed), 30, 7).numbers
    assert np.array_equal(drawn, (law.cumsum() / law.cumsum()[-1] <= uniforms[..., None]).sum(axis=-1))


def test_a_markov_law_carries_its_history():
    alternating = laws.markov([[0, 1], [1, 0]], first=[0.5, 0.5])
    numbers = alternating.paths(np.random.default_rng(0).random((9, 50))).numbers.astype(int)
    assert (np.abs(np.diff(numbers, axis=0)) == 1).all() and 0 < numbers[0].mean() < 1


def test_intervals_cover_the_exact_value_about_95_times_in_100():
    scenario = shop(paths=200)
    rule = exobench.vectorised(lambda stage, state: np.maximum(0, 5 - state))
    exact = evaluate(scenario, rule)
    estimates = [evaluate(scenario, rule, evaluation="simulation", seed=seed) for seed in range(600)]
    covered = np.mean([abs(each - exact) < 1.96 * each.se for each in estimates])
    assert exact.se == 0 and 0.925 < covered < 0.975


def test_intervals_of_simulated_regret_cover_the_exact_regret():
    exact = simulate(shop(), up_to_five, episodes=10, seeds=1).regret[0, -1]
    simulated = simulate(shop(evaluation="simulation", paths=2), up_to_five, episodes=10, seeds=30 * 200)
    regrets = simulated.regret[:, -1].reshape(200, 30)
    errors = regrets.std(axis=1, ddof=1) / np.sqrt(30)
    assert 0.9 < np.mean(np.abs(regrets.mean(axis=1) - exact) < 2.045 * errors) < 0.99


@pytest.mark.parametrize("criterion", [{"average": True}, {"discount": 0.9}])
def test_long_run_values_agree(criterion):
    rule = exobench.vectorised(lambda stage, state: np.maximum(0, 5 - state))
    exact = evaluate(shop(), rule, **criterion)
    simulated = evaluate(shop(paths=200), rule, evaluation="simulation", **criterion)
    assert abs(simulated - exact) < 3.5 * simulated.se < 0.1 * exact


def test_the_average_of_a_newsvendor_by_hand():
    coin = shop(lead_time=0, demand=[0.5, 0.5])
    assert evaluate(coin, lambda stage, stock: 1 - stock, average=True) == pytest.approx(0.5)
    assert evaluate(coin, lambda stage, stock: 0, discount=0.5) == pytest.approx(4 * 0.5 / (1 - 0.5))


@pytest.mark.parametrize(
    "name", ["inventory-1", "inventory-5", "airline-2", "storage-day", "dual-sourcing-2"]
)
def test_an_optimal_policy_has_no_simulated_regret(name):
    scenario = exobench.scenario(name)
    solution = solve(scenario)
    assert solution.policy.min() >= 0 and evaluate(scenario, solution.policy) == pytest.approx(solution.value)
    run = simulate(
        dataclasses.replace(scenario, evaluation="simulation"), solution.policy, episodes=5, seeds=3
    )
    assert np.abs(run.regret).max() < 1e-9
    assert run.final.mean() == pytest.approx(solution.value, rel=0.05)


@pytest.mark.parametrize(
    "law",
    [
        laws.markov([[0.9, 0.1], [0.2, 0.8]], first=[0.5, 0.5]),
        laws.by_action([[0.9, 0.1], [0.3, 0.7]]),
    ],
)
@pytest.mark.parametrize("learner", ["plug-in", "random"])
def test_simulation_changes_only_the_scoring(law, learner):
    scenario = shop(demand=law, lead_time=0)
    exact = simulate(scenario, learner, episodes=6, seeds=400)
    simulated = simulate(
        dataclasses.replace(scenario, evaluation="simulation", paths=20), learner, episodes=6, seeds=400
    )
    assert np.array_equal(exact.policy, simulated.policy)
    for errors in (simulated.regret[:, -1] - exact.regret[:, -1], simulated.final - exact.values[:, -1]):
        assert abs(errors.mean()) < 3.5 * errors.std() / 20


def test_regret_against_a_heuristic_can_be_negative():
    scenario = shop(lead_time=2, against="best_base_stock")
    gap = solve(scenario).value - exobench.describe(scenario)["best_base_stock"]
    run = simulate(scenario, solve(scenario).policy, episodes=3, seeds=1)
    assert gap < 0 and run.regret[0] == pytest.approx([gap, 2 * gap, 3 * gap])


def test_a_scenario_with_options_has_another_fingerprint():
    options = [
        {},
        {"evaluation": "simulation"},
        {"periods": 9},
        {"against": "best_base_stock"},
        {"tables": False},
    ]
    options += [{"evaluation": "simulation", "paths": 9}, {"periods": 9, "update_every": 2}]
    assert len({shop(**each).fingerprint for each in options}) == len(options)
    assert shop(evaluation="exact", paths=9).fingerprint == shop().fingerprint


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"evaluation": "simulated"}, "Did you mean 'simulation'"),
        ({"against": "base_stock"}, "Did you mean 'best_base_stock'"),
        ({"paths": 1}, "2 or more"),
        ({"periods": 10**7}, "the limit is 1,000,000"),
        ({"lead_time": 30, "evaluation": "exact"}, "has no tables"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        shop(**options)
