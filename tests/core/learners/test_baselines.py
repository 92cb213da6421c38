"""The baselines, against plain versions and hand calculations."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exobench
from exobench import Model, Scenario, simulate
from exobench.errors import NotApplicable
from exobench.learners.baselines import aim
from exobench.learners.baselines.kaplan_meier import product_limit
from exobench.learners.baselines.psrl import PRIOR_PIECES
from exobench.learners.shared.tabular import Transitions
from exobench.tabular import kernels
from tests import reference
from tests.core.driving import interact, shop, start, uniforms_for
from tests.core.learners.test_agreement import CASES, assert_agree, iid


def constrained():
    """Random tables, with forbidden actions and terminal values."""
    rng, shape = np.random.default_rng(3), (4, 3, 3)
    allowed = rng.permuted([[True, True, False]] * 4, axis=1)
    tables = exobench.Tables.from_dense(rng.integers(4, size=shape), rng.random(shape), allowed)
    return iid(Scenario(Model(tables=tables, horizon=3, terminal=2 * rng.random(4)), [0.5, 0.3, 0.2]))


CASES = CASES | {"constrained": constrained()}


def estimate(records, size, optimism):
    counts = np.zeros((2, size))
    for sales, stock in records:
        counts[int(sales == stock), sales] += 1
    return product_limit(*counts, optimism)


def test_the_product_limit_by_hand():
    # The hazard is 1/4 at 1, where selling out is not at risk, and 1/2 at 2. Selling out at 3 leaves 3/8.
    records = [(1, 3), (1, 1), (2, 2), (2, 4), (3, 3)]
    assert estimate(records, 6, optimism=0) == pytest.approx([0, 1 / 4, 3 / 8, 0, 3 / 16, 3 / 16])
    assert estimate([(1, 3)], 4, optimism=1) == pytest.approx([0, 1 / 2, 1 / 4, 1 / 4])
    assert estimate([], 4, optimism=0) == pytest.approx([1 / 4] * 4)


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 6)), max_size=12), st.sampled_from([0, 0.5, 2]))
def test_the_product_limit_is_the_plain_one(demands_and_stocks, optimism):
    records = [(min(demand, stock), stock) for demand, stock in demands_and_stocks]
    law = estimate(records, 5, optimism)
    assert law == pytest.approx(reference.product_limit(records, 5, optimism))
    assert law.min() >= 0 and law.sum() == pytest.approx(1)


@pytest.mark.parametrize("parameters", [{"optimism": 0}, {"optimism": 1, "per_stage": True}])
@pytest.mark.parametrize("name", ["censored", "one-stage", "lead-time"])
def test_kaplan_meier(name, parameters):
    scenario = CASES[name].scenario
    batch, shelf = start(scenario, "kaplan-meier", parameters, episodes=12, seeds=9), scenario.model.available
    assert_agree(CASES[name], batch, lambda tables, _: reference.KaplanMeier(tables, shelf, **parameters))


@pytest.mark.parametrize("parameters", [{"scale": 0.01}, {"scale": 0.2, "per_stage": True}])
@pytest.mark.parametrize("name", ["censored", "one-stage", "stages", "constrained"])
def test_ucbvi(name, parameters):
    batch = start(CASES[name].scenario, "ucbvi", parameters, episodes=60, seeds=2)
    assert_agree(
        CASES[name],
        batch,
        lambda tables, seed: reference.Ucbvi(tables, 60, batch.tie_order[seed], **parameters),
    )


@pytest.mark.parametrize(
    ("learner", "plain"), [("replay-q", reference.ReplayQ), ("hindsight", reference.Hindsight)]
)
@pytest.mark.parametrize("name", ["wide", "stages", "low-rank", "constrained"])
def test_learners_that_replay_x(name, learner, plain):
    batch = start(CASES[name].scenario, learner, episodes=15, seeds=2)
    assert_agree(CASES[name], batch, lambda tables, _: plain(tables))


def test_hindsight_is_misled_by_its_foresight():
    # Take 0.7, or guess the next coin for 1. Only with foresight is the guess always right.
    def reward(state, action, coin):
        return {"start": 0.7 * action, "guess": float(action == coin), "done": 0.0}[state]

    def next_state(state, action, coin):
        return "guess" if (state, action) == ("start", 0) else "done"

    coin = {"actions": [0, 1], "exogenous": [0, 1], "law": [0.5, 0.5]}
    game = exobench.problem(start="start", horizon=2, next_state=next_state, reward=reward, **coin)
    assert simulate(game, "hindsight", seeds=2).values[:, -1] == pytest.approx(0.5)
    assert simulate(game, "replay-q", seeds=2).values[:, -1] == pytest.approx(0.7)


def test_a_drawn_law_has_the_mean_and_variance_of_the_dirichlet():
    draws, states = 20_000, 4
    seen, drawn = Transitions.empty((2 * draws,), 2), Transitions.empty((2 * draws,), 2 + PRIOR_PIECES)
    seen.used[draws:], seen.next_states[:], seen.weights[:] = 2, [2, 0], [3, 1]
    kernels.draw_transitions(np.random.default_rng(0), states, *seen, *drawn)
    laws = np.stack([(drawn.weights * (drawn.next_states == s)).sum(axis=1) for s in range(states)], axis=1)
    for sample, counts in zip(np.split(laws, 2), ([0, 0, 0, 0], [1, 0, 3, 0]), strict=True):
        sample, alpha = sample / sample.sum(axis=1, keepdims=True), np.add(counts, 1 / states)
        mean = alpha / alpha.sum()
        assert sample.mean(axis=0) == pytest.approx(mean, abs=0.008)
        assert sample.var(axis=0) == pytest.approx(mean * (1 - mean) / (alpha.sum() + 1), rel=0.08)


def test_psrl_plays_an_action_as_often_as_it_may_be_the_best():
    # Action 0 paid 1 in four plays. With noise 1, its mean is N(3/4, 1/8), and the other's N(1/2, 1/4).
    model = Model(next_state=np.zeros((1, 2, 1), int), reward=[[[1.0], [0.0]]], horizon=1)
    batch = start(Scenario(model, [1.0]), "psrl", {"noise": 1}, episodes=1, seeds=100)
    batch.visits[:, 0] = batch.total_reward[:, 0] = 4
    share = np.mean([batch.policy()[:, -1] == 0 for _ in range(50)])
    assert share == pytest.approx(0.6585, abs=0.02)  # Phi(0.25 / sqrt(3/8))


@pytest.mark.parametrize(("name", "per_stage"), [("constrained", False), ("stages", True)])
def test_psrl_learns(name, per_stage):
    scenario = CASES[name].scenario
    regret = np.diff(
        simulate(scenario, "psrl", {"per_stage": per_stage, "noise": 0.3}, seeds=8).regret.mean(axis=0)
    )
    assert regret[-50:].mean() < 0.1 * regret[:10].mean()


@pytest.mark.parametrize("learner", ["hindsight", "replay-q", "plug-in-nh", "plug-in-sales", "kaplan-meier"])
def test_a_learner_that_knows_the_tables_starts_from_the_uniform_law(learner):
    # Under the uniform law on 0 to 3, the newsvendor's 80% quantile is 3. Demand is 2, so one unit is kept.
    run = simulate(shop([0, 0, 1, 0], horizon=1), learner, episodes=1, seeds=2)
    assert run.values.tolist() == [[1], [1]]


@pytest.mark.parametrize(("feedback", "first_slope"), [("reward", 1), ("censored", -4)])
def test_aim_by_hand(feedback, first_slope):
    # The highest level is 8, so the target starts at 4, and the step size is 0.25 * 8 / (4 sqrt t).
    # A demand of 4 sells out the level 4 and loses no sale, and one of 5 loses a sale. From sales alone
    # that cannot be seen, so the first level is rounded up, to 5.
    scenario = shop([1 / 9] * 9, horizon=2, feedback=feedback)
    batch = start(scenario, "aim", {"scale": 0.25}, episodes=2)
    demands = [4, 5] if feedback == "reward" else [5, 4]
    played = interact(scenario, batch, uniforms_for(scenario, np.array([[demands], [[8, 8]]])))
    first, _ = next(played)
    level = 4 if feedback == "reward" else 5
    assert batch.graph.table(first[0])[1, 0, :3].tolist() == [level, level - 1, level - 2]
    next(played)
    second_slope = -3 - first_slope  # the other of 1 and -4
    assert batch.target == pytest.approx(4 - 0.5 * first_slope - 0.5 * second_slope / np.sqrt(2))


@pytest.mark.parametrize("sees_lost_sales", [True, False])
@given(lower=st.integers(0, 5), stock=st.integers(0, 7), demand=st.integers(0, 8))
def test_aims_slope_is_the_difference_of_two_costs_or_is_left_out(sees_lost_sales, lower, stock, demand):
    def cost(level):
        return max(level - demand, 4 * (demand - level))

    lost = np.array(demand > stock) if sees_lost_sales else None
    slope = aim.cost_slope(np.array(lower), np.array(stock), np.array(min(stock, demand)), lost, 1, 4)
    assert slope == (cost(lower + 1) - cost(lower) if stock + sees_lost_sales > lower else 0)


@pytest.mark.parametrize(
    ("target", "sees_lost_sales", "mean"),
    [(3.0, True, 3), (3.0, False, 3.1), (3.25, False, 3.25), (8.0, False, 8)],
)
def test_aims_level_has_the_target_as_its_mean_unless_it_must_explore(target, sees_lost_sales, mean):
    levels = aim.rounded_level(np.full(100, target), 8, 100, sees_lost_sales, np.arange(0.005, 1, 0.01))
    assert levels.mean() == pytest.approx(mean)


@pytest.mark.parametrize("feedback", ["reward", "censored"])
def test_aims_regret_grows_about_as_the_square_root(feedback):
    newsvendor = shop(exobench.laws.poisson(5), horizon=1, feedback=feedback)
    regret = simulate(newsvendor, "aim", episodes=5000, seeds=24).regret.mean(axis=0)
    assert np.log10(regret[4999] / regret[499]) <= 0.6


@pytest.mark.parametrize(
    ("learner", "name", "reason"),
    [
        ("aim", "inventory-1", "no lead time"),
        ("aim", "airline-1", "needs stock levels"),
        ("kaplan-meier", "airline-1", "needs a problem with lost sales"),
        ("psrl", "inventory-1", r"psrl would take too long: about 7e\+11 steps"),
    ],
)
def test_a_pair_that_makes_no_sense_or_would_take_days_is_declined(learner, name, reason):
    with pytest.raises(NotApplicable, match=reason):
        simulate(exobench.scenario(name), learner, episodes=10**6, seeds=1)


def test_without_optimism_kaplan_meier_can_stay_at_a_level_that_sells_out():
    scenario = dataclasses.replace(shop([0, 0.2, 0, 0.8], horizon=1), feedback="censored")
    plain, hopeful = (
        simulate(scenario, "kaplan-meier", {"optimism": n}, episodes=50, seeds=24) for n in (0, 4)
    )
    assert plain.values[:, -1].max() == pytest.approx(6.4)  # it orders 1, and loses 2 sales at 4 each
    assert hopeful.values[:, -1] == pytest.approx(0.4)
