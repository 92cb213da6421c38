"""Learners on a problem that is too large for tables."""

import numpy as np
import pytest

import exobench
from examples.greedy import Greedy
from exobench import inventory, laws, simulate
from exobench.errors import NotApplicable
from exobench.learners.shared.step_knowledge import StepKnowledge

TERMS = {"horizon": 14, "holding_cost": 1, "lost_sales_cost": 9, "demand": laws.poisson(3), "paths": 100}
SLOW = inventory(**TERMS, lead_time=10, feedback="censored")


def test_it_has_no_default_cap_but_a_wide_order():
    assert not SLOW.has_tables and SLOW.notes == {"max_order": 11 * (SLOW.law.size - 1)}


def test_the_exact_optimum_is_the_baseline_where_learners_cannot_use_the_tables():
    scenario = inventory(**TERMS | {"horizon": 200, "demand": laws.poisson(2)}, lead_time=5)
    assert scenario.has_tables and not scenario.learns_on_tables
    run = simulate(scenario, lambda stage, state: max(0, 40 - sum(state)), episodes=2, seeds=1)
    assert run.baseline.name == "optimal" and run.baseline.value.se == 0 and run.regret[0, -1] > 0
    replayed = exobench.evaluate(scenario, run.baseline.policy, evaluation="simulation")
    assert abs(replayed - run.baseline.value) < 3.5 * replayed.se


def test_a_learner_sees_the_problems_own_terms():
    class Checking(exobench.Learner):
        def policy(self):
            return lambda stage, state: 2

        def observe(self, episode):
            assert episode.exogenous is None and episode.states.shape == (15, 10)
            assert episode.actions.tolist() == [2] * 14 and episode.states[1].tolist() == [0] * 9 + [2]
            assert np.array_equal(episode.shelf, episode.states[:-1, 0])
            assert np.array_equal(episode.rewards, 9 * episode.sales - (episode.shelf - episode.sales))
            x = np.arange(self.model.n_exogenous)
            expected = np.minimum(x, episode.shelf[:, None]) == episode.sales[:, None]
            assert np.array_equal(self.possible(episode), expected)
            assert np.array_equal(self.possible(exobench.Episode(*episode)), expected)
            self.log("sold", episode.sales.sum())

    assert simulate(SLOW, Checking, episodes=3, seeds=2).logged["sold"].max() > 0


def test_a_plan_is_kept_until_the_data_have_grown_by_a_third(monkeypatch):
    plans, searched_in = [], []
    search = StepKnowledge.plan

    def noted_search(*arguments):
        searched_in.append(len(plans))
        return search(*arguments)

    class Keeping(Greedy):
        def policy(self):
            plans.append(super().policy())
            return plans[-1]

    # Searches are counted, and not new policies: a search may find that the last policy is still the best.
    monkeypatch.setattr(StepKnowledge, "plan", noted_search)
    simulate(SLOW, Keeping, episodes=12, seeds=1)
    assert searched_in == [0, 1, 2, 3, 4, 6, 8, 11]
    assert plans[1] is not plans[0]
    assert all(plans[episode] is plans[episode - 1] for episode in (5, 7, 9, 10))


@pytest.mark.parametrize(
    "asking",
    [
        lambda self: np.zeros((self.model.horizon, self.model.n_states), int),
        lambda self: self.labels.states,
        lambda self: self.plan(self.counts / self.counts.sum())[0],
        lambda self: np.eye(self.model.n_actions)[self.plan(self.counts / self.counts.sum())],
        lambda self: np.zeros((14, 5), int),
    ],
)
def test_a_learner_that_asks_for_a_table_is_left_out(asking):
    with pytest.raises(NotApplicable, match="runs without tables"):
        simulate(SLOW, type("Tabular", (Greedy,), {"policy": asking}), episodes=1, seeds=1)


def test_a_built_in_learner_that_needs_tables_is_left_out():
    with pytest.raises(NotApplicable, match="ucbvi needs tables"):
        simulate(SLOW, "ucbvi")
