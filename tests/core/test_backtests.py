"""Backtests: what a learner is shown and when, and the policies that it is compared with."""

import datetime

import numpy as np
import pytest

import exobench
from exobench import backtests, laws
from exobench.errors import NotApplicable
from exobench.learners import built_in_learners
from exobench.problems import PROBLEMS

HISTORY = 21
DATES = np.datetime64("2024-01-01") + np.arange(45)
DEMAND = np.random.default_rng(0).poisson(np.tile([4, 4, 4, 4, 8, 14, 2], 7)[:45]).astype(float)
FAMILIES = {
    "inventory": {"holding_cost": 1, "lost_sales_cost": 4},
    "perishable": {"shelf_life": 2, "holding_cost": 1, "lost_sales_cost": 6, "waste_cost": 2},
    "dual-sourcing": {"lead_time": 2, "holding_cost": 1, "backorder_cost": 9, "expedite_cost": 3},
    "serial": {"lead_times": [0, 1], "holding_costs": [1, 0.5], "backorder_cost": 9},
}


def backtest(demand=DEMAND, weather=DEMAND, family="inventory", **changes):
    source = laws.replay(demand, HISTORY, DATES, {"fair": np.arange(45) % 9 == 0}, {"weather": weather})
    return PROBLEMS[family](**FAMILIES[family] | changes, demand=source)


def newsvendor(demand, test_from, **changes):
    costs = {"holding_cost": 0, "waste_cost": 1, "lost_sales_cost": 9}
    return exobench.perishable(
        shelf_life=1, lead_time=0, **costs, demand=laws.replay(demand, test_from), **changes
    )


@pytest.mark.parametrize("feedback", ["reward", "censored"])
@pytest.mark.parametrize("learner", built_in_learners())
def test_later_periods_change_no_earlier_action(learner, feedback):
    changed = DEMAND.copy()
    changed[38:] = [1e9, 0, 0, 3e6, 1, 2, 3]
    try:
        runs = [
            exobench.simulate(backtest(each, each, feedback=feedback), learner, seeds=1)
            for each in (DEMAND, changed)
        ]
    except NotApplicable as reason:
        assert "needs tables" in str(reason) and built_in_learners()[learner].on_steps().needs_graph
        return
    first, second = (run.trace["action/order"][: 38 - HISTORY + 1].tolist() for run in runs)
    assert first == second
    assert runs[0].trace["cost"].sum() != runs[1].trace["cost"].sum()


def test_the_range_of_x_and_the_scenario_for_tuning_come_from_the_history_alone():
    changed = np.append(DEMAND[:HISTORY], DEMAND[HISTORY:] * 1000)
    one, other = backtest(), backtest(changed, changed)
    assert backtests.history_only(one).fingerprint == backtests.history_only(other).fingerprint
    assert one.dynamics.fingerprint == other.dynamics.fingerprint and one.fingerprint != other.fingerprint
    assert one.law.values[-1] >= 30 * DEMAND[:HISTORY].max()


@pytest.mark.parametrize("feedback", ["reward", "censored"])
def test_a_learner_sees_the_history_whole_and_then_what_its_stock_allowed(feedback):
    seen = []

    class Watching(exobench.Learner):
        def policy(self):
            assert self.calendar.known_ahead.keys() == {"fair"} and self.periods == 45 - HISTORY
            return lambda stage, stock: max(0, 5 - stock)

        def observe(self, episode):
            possible = np.array(self.labels.exogenous)[self.possible(episode)[0]]
            seen.append((episode.is_history, episode.demand[0], episode.dates[0], len(possible), possible[0]))

    exobench.simulate(backtest(feedback=feedback), Watching, seeds=1)
    is_history, demands, dates, counts, least = map(np.array, zip(*seen, strict=True))
    is_hidden = ~is_history & (DEMAND >= 5) & (feedback == "censored")
    assert is_history.tolist() == [True] * HISTORY + [False] * (45 - HISTORY) and (dates == DATES).all()
    assert (demands == np.where(is_hidden, 5, DEMAND)).all() and (least == demands).all()
    assert ((counts > 1) == is_hidden).all()


def test_a_rule_gets_the_date_this_periods_known_columns_and_the_last_periods_others():
    seen = {}

    def rule(stage, stock, date, features):
        seen[date] = dict(features), features.ahead(2)
        return 0

    exobench.evaluate(backtest(), rule)
    assert seen[datetime.date(2024, 1, 26)] == ({"fair": 0, "weather": DEMAND[24]}, {"fair": 1})


def test_planning_once_orders_the_sample_quantile_and_hindsight_the_best_level():
    demand = np.random.default_rng(1).gamma(3, 900, 160).round()
    scenario = newsvendor(demand, 113)

    def cost(level):
        return np.mean(np.maximum(level - demand[113:], 9 * (demand[113:] - level)))

    quantile = np.sort(demand[:113])[int(np.ceil(0.9 * 113)) - 1]
    facts = exobench.describe(scenario)
    assert facts["planned_once_on_the_history"] == pytest.approx(cost(quantile))
    assert facts["baseline_value"] == pytest.approx(min(map(cost, demand[113:])))
    sold = np.minimum(demand[113:], quantile).sum() / demand[113:].sum()
    assert facts["fill_rates"]["planned_once_on_the_history"] == pytest.approx(sold)


@pytest.mark.parametrize("family", FAMILIES)
def test_forecast_runs_on_each_family_and_its_regret_is_the_difference_in_cost(family):
    run = exobench.simulate(backtest(family=family), "forecast", seeds=1)
    assert run.regret[0, -1] == pytest.approx(run.trace["cost"].sum() - (45 - HISTORY) * run.baseline.value)
    ignorant = exobench.simulate(backtest(family=family), "no-feedback", seeds=1)
    assert run.measures["average"][0] < ignorant.measures["average"][0]


def test_a_users_problem_is_replayed_with_its_true_values():
    source = laws.replay([1.5, 2.25, 1.75, 900.125, 2.5], 3)
    terms = {"start": 0.0, "actions": range(4), "next_state": lambda state, order, x: x}
    scenario = exobench.problem(**terms, law=source, cost=lambda state, order, x: abs(x - order))
    assert exobench.evaluate(scenario, lambda stage, state: 2) == (898.125 + 0.5) / 2


@pytest.mark.parametrize("feedback", ["reward", "censored"])
def test_forecast_learns_a_weekly_pattern_a_shift_and_a_feature(feedback):
    rng = np.random.default_rng(2)
    offer = rng.random(420) < 0.2
    means = np.tile([20, 20, 20, 20, 35, 50, 10], 60) * (1 + offer) * np.where(np.arange(420) < 250, 1, 0.6)
    demand = rng.poisson(means)
    terms = {"shelf_life": 1, "lead_time": 0, "holding_cost": 0, "waste_cost": 1, "lost_sales_cost": 3}
    costs = [
        exobench.simulate(
            exobench.perishable(**terms, feedback=feedback, demand=laws.replay(demand, 140, None, known)),
            "forecast",
            seeds=1,
        ).measures["average"][0]
        for known in ({"offer": offer}, {})
    ]
    knowing_the_means = np.mean(1.27 * np.sqrt(means[140:]))  # (p + h) phi(z) sigma, for a normal law
    assert costs[0] < 1.35 * knowing_the_means and costs[0] < 0.7 * costs[1]
