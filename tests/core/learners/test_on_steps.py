"""The built-in learners in continuing runs and without tables."""

import numpy as np
import pytest

import exobench
from exobench import laws
from exobench.learners.shared import censored_counts
from exobench.learners.shared.smooth_estimate import SmoothEstimate

SHOP = {"holding_cost": 1, "lost_sales_cost": 4, "max_order": 20, "max_position": 40, "feedback": "censored"}


def sample_of(sets, size):
    counts = censored_counts.CensoredCounts(1, 1, size)
    possible = np.array([[np.isin(np.arange(size), each) for each in sets]])
    counts.add(np.zeros((1, len(sets)), int), possible)
    return counts.samples(0)[0], counts.informative[0]


def test_the_posterior_mean_and_the_evidence_agree_with_weighted_draws_from_the_prior():
    sets = [[0], [1], [1], [2, 3], [1, 2, 3], [3], [0, 1, 2, 3]]
    sample, informative = sample_of(sets, 4)
    prior = np.array([0.5, 1, 2, 1.5])
    drawn = np.random.default_rng(0).dirichlet(prior, 400_000)
    likelihood = np.prod([drawn[:, each].sum(axis=1) for each in sets], axis=0)
    mean = censored_counts.law_from(censored_counts.hazard_masses(prior, *sample[:2]))
    assert informative == 6 and mean == pytest.approx(np.average(drawn, 0, likelihood), abs=2e-3)
    assert censored_counts.log_evidence(prior, *sample[:2]) == pytest.approx(
        np.log(likelihood.mean()), abs=0.01
    )


def test_a_set_that_is_no_tail_is_shared_among_its_values():
    sample, _ = sample_of([[0, 2], [0, 2], [1]], 4)
    assert sample.shared_out(np.array([0.1, 0.2, 0.3, 0.4])).tolist() == pytest.approx([0.5, 1, 1.5, 0])


def test_the_estimate_hardly_depends_on_the_range_and_learns_two_peaks():
    means = []
    for size in (150, 1500):
        sample, _ = sample_of([[7], [12], range(9, size)], size)
        means.append(SmoothEstimate(np.arange(size, dtype=float)).law(sample) @ np.arange(size))
    assert means[0] == pytest.approx(means[1], rel=0.03) and 6 < means[0] < 12
    sample, _ = sample_of([[2]] * 150 + [[20]] * 100, 150)
    assert SmoothEstimate(np.arange(150.0)).law(sample)[[2, 20]] == pytest.approx([0.6, 0.4], abs=0.02)


@pytest.mark.parametrize(
    ("learner", "parameters", "lead_time", "theory"),
    [
        ("aim", {}, 0, 1 / 2),
        ("cycle-gradient", {}, 2, 2 / 3),
        ("online-base-stock", {"scale": 1e-3}, 1, 1 / 2),
    ],
)
def test_regret_against_base_stock_grows_no_faster_than_the_theory_says(
    learner, parameters, lead_time, theory
):
    terms = {"periods": 20_000, "lead_time": lead_time, "demand": laws.poisson(5, max=20), "tables": False}
    scenario = exobench.inventory(**SHOP, **terms, against="best_base_stock", paths=50)
    regret = exobench.simulate(scenario, learner, parameters, seeds=6).regret.mean(axis=0)
    assert regret[-1] > 0 and np.log10(regret[-1] / regret[1999]) <= theory


def test_kaplan_meier_converges_given_enough_optimism():
    scenario = exobench.inventory(**SHOP, periods=2000, demand=laws.poisson(5, max=20))
    regret = exobench.simulate(scenario, "kaplan-meier", {"optimism": 10}, seeds=8).regret.mean(axis=0)
    assert np.log10(regret[-1] / regret[199]) <= 0.5


def test_taking_sales_for_demand_has_linear_regret():
    scenario = exobench.inventory(
        **SHOP | {"lost_sales_cost": 1}, periods=2000, demand=laws.geometric(5, max=20)
    )
    regret = exobench.simulate(scenario, "plug-in-sales", seeds=16).regret.mean(axis=0)
    assert np.log10(regret[-1] / regret[199]) > 0.7


@pytest.mark.parametrize("learner", ["adaptive", "posterior", "forecast", "aim", "cycle-gradient"])
def test_a_seed_does_not_depend_on_its_batch(learner):
    lead_time = 0 if learner == "aim" else 2
    terms = {"periods": 25, "lead_time": lead_time, "demand": laws.poisson(4, max=20), "tables": False}
    scenario = exobench.inventory(**SHOP, **terms, against="best_base_stock", paths=2)
    together = exobench.simulate(scenario, learner, seeds=3).values
    assert np.array_equal(together[2:], exobench.simulate(scenario, learner, seeds=range(2, 3)).values)


def test_adaptive_finds_out_that_the_stages_differ():
    week = laws.stages([laws.poisson(mean, max=20) for mean in (2, 12)])
    scenario = exobench.inventory(**SHOP, periods=400, demand=week)
    adaptive, pooled = (
        exobench.simulate(scenario, name, seeds=2).final.mean() for name in ("adaptive", "plug-in")
    )
    assert adaptive < 1.03 * exobench.solve(scenario).value < 0.8 * pooled


def test_forecast_follows_a_change_of_phase():
    shift = laws.phases([(150, laws.poisson(3, max=20)), (150, laws.poisson(12, max=20))])
    scenario = exobench.inventory(**SHOP, demand=shift)
    forecast, pooled = (
        exobench.simulate(scenario, name, seeds=2).regret[:, -1].mean() for name in ("forecast", "plug-in")
    )
    assert forecast < pooled / 2


@pytest.mark.parametrize("options", [{}, {"periods": 30}])
def test_the_control_plans_on_the_uniform_law(options):
    # With costs 1 and 4, the 80% quantile of a uniform law on 0..20 is 16, and demand is always 3.
    scenario = exobench.inventory(**SHOP, horizon=1, demand=[0, 0, 0, 1] + [0] * 17, **options)
    assert exobench.simulate(scenario, "no-feedback", episodes=3, seeds=2).values[:, 1:] == pytest.approx(13)
