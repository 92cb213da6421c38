"""Whole runs: that learners learn, and that randomness is named."""

import dataclasses

import numpy as np
import pytest

import exobench
from exobench import InputError, Learner, Model, Scenario, laws, simulate, simulation
from exobench.errors import NotApplicable
from tests.core.driving import PLAYED, lead_time_for, lively, shop

SHOP = shop(laws.geometric(2, max=9), lead_time=1, max_inventory=3, max_order=3)


def final_gap(name, optimal, learner, parameters=None, episodes=500):
    run = simulate(exobench.scenario(name), learner, parameters, episodes=episodes, seeds=16)
    return run.values[:, -1].mean() / optimal - 1


def draws_seen(scenario, **arguments):
    """[episode x seed, stage]: the values of x in a run."""
    seen = []

    class Recorder(Learner):
        sees_exogenous = True

        def policy(self):
            return self.rng.integers(self.model.n_actions, size=(self.model.horizon, self.model.n_states))

        def observe(self, episode):
            seen.append(episode.exogenous)

    simulate(scenario, Recorder, **{"episodes": 20, "seeds": 1} | arguments)
    return np.array(seen)


@pytest.mark.parametrize("learner", ["hf-ucrl", "ucrl"])
@pytest.mark.parametrize("demand", [[0.9, 0.1, 0, 0], [0, 0, 0.1, 0.9]])
def test_optimistic_learners_learn_with_one_stage(learner, demand):
    # V(s') is 0, so a target without the reward would end alike under both laws. The best order is 0
    # under one and 3 under the other; it costs 0.1, and the next best 0.9.
    run = simulate(shop(demand, horizon=1, lost_sales_cost=1), learner, {"scale": 1e-3}, seeds=8)
    assert run.values[:, -1] == pytest.approx(0.1)


def test_memory_closes_the_gap_under_markov_demand():
    assert final_gap("inventory-6", 95.777911, "plug-in", {"memory": 1}) < 0.03
    assert final_gap("inventory-6", 95.777911, "plug-in") > 0.1


def test_a_law_for_each_stage_closes_the_gap_under_changing_demand():
    assert final_gap("inventory-5", 16.160267, "plug-in-nh", episodes=200) < 0.01
    assert final_gap("inventory-5", 16.160267, "plug-in", episodes=200) > 0.5


@pytest.mark.parametrize("learner", ["plug-in", "hf-ucrl"])
def test_by_action_finds_the_action_that_improves_the_law(learner):
    # Action 1 pays less for each x, but makes the x that pays far more likely: 0.81 against 0.1.
    model = Model(next_state=np.zeros((1, 2, 2), int), reward=[[[0.0, 1.0], [0.0, 0.9]]], horizon=2)
    scenario = Scenario(model, laws.by_action([[0.9, 0.1], [0.1, 0.9]]))
    scale = {"scale": 3e-3} if learner == "hf-ucrl" else {}
    aware = simulate(scenario, learner, {"by_action": True} | scale, episodes=100, seeds=3)
    assert aware.values[:, -1] == pytest.approx(2 * 0.81)


@pytest.mark.parametrize("learner", ["hf-ucrl", "ucrl"])
@pytest.mark.parametrize(("name", "changes"), [("inventory-2", False), ("inventory-wide", True)])
def test_reduce_rank_matters_only_where_the_rank_is_low(learner, name, changes):
    settings = [{"reduce_rank": flag, "ridge": 0.01} for flag in (True, False)]
    reduced, full = (
        simulate(exobench.scenario(name), learner, each, episodes=30, seeds=2).values for each in settings
    )
    assert (reduced != full).any() == changes


@pytest.mark.parametrize(
    ("learner", "parameters"),
    [*((name, {}) for name in PLAYED), ("hf-ucrl", {"memory": 1}), ("hf-ucrl", {"by_action": True})],
)
def test_a_repetition_does_not_depend_on_the_others(learner, parameters, monkeypatch):
    scenario = shop(SHOP.law, lead_time=lead_time_for(learner), max_inventory=3, max_order=3)

    def values(seeds):
        return simulate(scenario, learner, lively(learner) | parameters, episodes=40, seeds=seeds).values

    together = values(19)
    assert len(np.unique(together, axis=0)) > 1
    assert np.array_equal(values(range(10, 11)), together[10:11])
    assert np.array_equal(values(range(3, 14)), together[3:14])
    monkeypatch.setattr(simulation, "BATCH_SEEDS", 8)
    assert np.array_equal(values(19), together)


def test_draws_depend_on_the_seed_purpose_name_and_repetition_alone():
    usual = draws_seen(SHOP)
    assert np.array_equal(draws_seen(shop(SHOP.law, holding_cost=2)), usual)
    assert np.array_equal(draws_seen(SHOP, episodes=1500)[:20], usual)
    assert (draws_seen(SHOP, seed=1) != usual).any()
    assert (draws_seen(SHOP, purpose="tuning") != usual).any()
    assert (draws_seen(SHOP, seeds=range(1, 2)) != usual).any()
    assert (draws_seen(dataclasses.replace(SHOP, name="other")) != usual).any()


def test_draws_follow_the_law():
    matrix, first = np.array([[0.7, 0.3, 0], [0, 0.2, 0.8], [0.5, 0, 0.5]]), np.array([0.2, 0.3, 0.5])
    draws = draws_seen(shop(laws.markov(matrix, first), horizon=2), episodes=4000)
    shares = np.bincount(3 * draws[:, 0] + draws[:, 1], minlength=9).reshape(3, 3) / 4000
    np.testing.assert_allclose(shares, first[:, None] * matrix, atol=0.025)  # 3.6 standard errors
    assert not shares[matrix == 0].any()


@pytest.mark.parametrize("learner", [*PLAYED, "random"])
def test_a_problem_with_nothing_to_learn_has_no_regret(learner):
    assert not simulate(shop([1], horizon=1), learner, episodes=3, seeds=1).regret.any()


@pytest.mark.parametrize(
    ("bytes_per_seed", "seeds"), [(1, 128), (2**28 // 20, 16), (2**28 // 8, 8), (2**29, 8)]
)
def test_a_batch_is_whole_blocks_of_seeds_that_fit_in_memory(bytes_per_seed, seeds):
    assert simulation.graph_batch_size(bytes_per_seed) == seeds


@pytest.mark.parametrize(
    ("learner", "parameters", "message"),
    [
        ("hf-ucr", {}, "Did you mean 'hf-ucrl'"),
        (dict, {}, "dict is not a learner"),
        ("ucrl", {"scal": 1}, "unknown ucrl parameter 'scal'. Did you mean 'scale'"),
        ("ucrl", {"scale": -1}, "scale is -1, but must be a finite number, 0 or more"),
        ("ucrl", {"scale": float("nan")}, "scale is nan"),
        ("ucrl", {"scale": "1e-3"}, "scale is '1e-3'"),
        ("ucrl", {"ridge": 0}, "ridge is 0"),
        ("ucrl", {"reduce_rank": 1}, "must be true or false"),
        ("plug-in", {"memory": 1.5}, "must be a whole number"),
        ("plug-in", {"memory": True}, "must be a whole number"),
        ("plug-in", {"memory": 10**9}, "too large for memory.*shorter memory"),
    ],
)
def test_a_bad_learner_or_parameter_is_explained(learner, parameters, message):
    with pytest.raises(InputError, match=message):
        simulate(SHOP, learner, parameters)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"episodes": 0}, "episodes is 0"),
        ({"seeds": 2.0}, "seeds is 2.0"),
        ({"seeds": range(0)}, "seeds is 0"),
        ({"seed": -1}, "seed is -1"),
        ({"purpose": "tune"}, "Did you mean 'tuning'"),
        ({"episodes": 5, "policy_of": 5}, "episodes are 0 to 4"),
        ({"policy_of": 0.5}, "policy_of is 0.5"),
        ({"episodes": 10**6, "seeds": 10**6}, "too large for memory: seeds x episodes"),
    ],
)
def test_a_bad_run_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate(SHOP, "plug-in", **arguments)


@pytest.mark.parametrize("learner", ["online-base-stock", "plug-in-sales"])
def test_inventory_learners_decline_other_problems(learner):
    with pytest.raises(NotApplicable, match=f"{learner} needs a problem with"):
        simulate(exobench.scenario("airline-1"), learner)


def test_a_learner_too_large_for_memory_is_refused():
    scenario = shop([1 / 1000] * 1000, horizon=200, max_inventory=1, max_order=1)
    with pytest.raises(InputError, match="the bytes that ucrl needs"):
        simulate(scenario, "ucrl", {"reduce_rank": False})


def test_the_fingerprint_changes_with_all_that_changes_a_result():
    usual = shop([0.5, 0.5])
    others = [
        shop([0.4, 0.6]),
        shop([0.5, 0.5], horizon=4),
        shop([0.5, 0.5], holding_cost=2),
        shop([0.5, 0.5], lead_time=1),
        dataclasses.replace(usual, name="other"),
        dataclasses.replace(usual, feedback="censored"),
    ]
    assert len({scenario.fingerprint for scenario in [usual, *others]}) == 7
    assert shop(np.array([0.5, 0.5]), horizon=np.int64(3)).fingerprint == usual.fingerprint
