"""A learner's policies depend on what its feedback shows, and on nothing else."""

import dataclasses

import numpy as np
import pytest

import exobench
from exobench import InputError, Learner, Scenario, evaluate, laws, simulate, solve
from exobench.learners import find_learner
from tests.core.driving import PLAYED, interact, lead_time_for, lively, policies_on, shop, start, uniforms_for

WITH_CONTEXT = [
    (learner, context)
    for learner in ("plug-in", "hf-ucrl")
    for context in ({"memory": 1}, {"by_action": True})
]
GIVEN_X = ["hindsight", "plug-in", "plug-in-nh", "replay-q"]
NOT_GIVEN_X = [name for name in PLAYED if name not in GIVEN_X]


class Imitator(Learner):
    """A user's learner whose policy changes with everything that it is shown."""

    def start(self):
        self.order = 1

    def policy(self):
        return np.full((self.model.horizon, self.model.n_states), self.order)

    def observe(self, episode):
        shown = sum(np.sum(part) for part in (*episode, episode.sales) if part is not None)
        self.order = int(1000 * shown) % self.model.n_actions


def censored(scenario):
    return dataclasses.replace(scenario, feedback="censored")


@pytest.mark.parametrize("feedback", ["reward", "censored"])
@pytest.mark.parametrize(
    ("learner", "parameters"), [(name, {}) for name in [*PLAYED, Imitator]] + WITH_CONTEXT
)
def test_the_same_draws_under_two_laws_give_the_same_policies(learner, parameters, feedback):
    draws = np.random.default_rng(0).integers(4, size=(25, 3, 3))
    low, high = (
        policies_on(
            dataclasses.replace(shop(law, lead_time=lead_time_for(learner)), feedback=feedback),
            learner,
            parameters,
            draws,
        )
        for law in ([0.85, 0.05, 0.05, 0.05], [0.05, 0.05, 0.05, 0.85])
    )
    assert np.array_equal(low, high)
    assert (low != low[0]).any()


def demands_with_the_same_sales(scenario, learner, draws):
    """Other draws: wherever the learner sold out, any demand that would have emptied the shelf too."""
    model, rng, other = scenario.model, np.random.default_rng(1), draws.copy()
    batch = start(scenario, learner, lively(learner), episodes=len(draws), seeds=draws.shape[1])
    for episode, (policy, _) in enumerate(interact(scenario, batch, uniforms_for(scenario, draws))):
        for seed, actions in enumerate(policy):
            table, state = batch.graph.table(actions), model.start
            for stage, demand in enumerate(draws[episode, seed]):
                action = table[stage, 0, state]
                shelf = model.available[state, action]
                if demand >= shelf:
                    other[episode, seed, stage] = rng.integers(shelf, model.n_exogenous)
                state = model.next_state[state, action, demand]
    assert (other != draws).mean() > 0.05
    return other


@pytest.mark.parametrize("learner", [*NOT_GIVEN_X, Imitator])
@pytest.mark.parametrize("terms", [{}, {"max_inventory": 4, "max_order": 6}])
def test_under_censoring_the_same_sales_give_the_same_policies(learner, terms):
    lead_time = lead_time_for(learner) if terms else 0
    scenario = censored(shop([1 / 8] * 8, holding_cost=3, lead_time=lead_time, **terms))
    draws = np.random.default_rng(0).integers(8, size=(30, 3, 3))
    other = demands_with_the_same_sales(scenario, learner, draws)
    chosen = policies_on(scenario, learner, {}, draws)
    assert np.array_equal(chosen, policies_on(scenario, learner, {}, other))
    assert (chosen != chosen[0]).any()


@pytest.mark.parametrize(("learner", "feedback"), [("plug-in", "censored"), ("hf-ucrl", "reward")])
def test_lost_sales_do_matter_to_a_learner_that_is_shown_them(learner, feedback):
    scenario = dataclasses.replace(shop([1 / 8] * 8, holding_cost=3), feedback=feedback)
    draws = np.random.default_rng(0).integers(8, size=(30, 3, 3))
    other = demands_with_the_same_sales(scenario, learner, draws)
    assert (policies_on(scenario, learner, {}, draws) != policies_on(scenario, learner, {}, other)).any()


def test_exactly_these_and_learners_with_a_context_are_given_x():
    def is_given(name, parameters):
        kind = find_learner(name)
        return kind.is_given_exogenous(kind.complete(parameters))

    assert [name for name in PLAYED if is_given(name, {})] == GIVEN_X
    assert all(is_given(*pair) for pair in WITH_CONTEXT)
    assert not is_given("posterior", {"per_stage": True})


def test_the_censored_reward_by_hand():
    # Three on the shelf and room to keep two: 4 for each sale, less 1 for each unit kept.
    model = censored(shop([0.2] * 5, max_inventory=2)).seen_model
    assert model.reward[1, 2].tolist() == [-2, 2, 7, 12, 12]


def test_regret_is_the_same_in_the_censored_reward():
    true = shop([0.1, 0.2, 0.3, 0.4], lead_time=1, max_inventory=2)
    seen = Scenario(censored(true).seen_model, true.law)
    mean_demand, rng = 2, np.random.default_rng(0)
    assert solve(true).value - solve(seen).value == pytest.approx(3 * 4 * mean_demand)
    for policy in rng.integers(4, size=(5, 3, true.model.n_states)):
        assert evaluate(true, policy) - evaluate(seen, policy) == pytest.approx(3 * 4 * mean_demand)


def test_costs_under_censoring_are_reported_in_true_units():
    scenario = exobench.scenario("inventory-6", feedback="censored")
    assert solve(scenario).value == pytest.approx(95.777911)
    run = simulate(scenario, "hf-ucrl", episodes=5, seeds=1)
    assert run.values[0, -1] == pytest.approx(evaluate(exobench.scenario("inventory-6"), run.policy))


@pytest.mark.parametrize("feedback", ["reward", "censored"])
@pytest.mark.parametrize(
    ("terms", "demand", "sales"),
    [
        ({"holding_cost": 4}, 5, 2),  # it orders 2, and sells out
        ({"holding_cost": 4}, 1, 1),
        ({"max_inventory": 1}, 3, 3),  # it orders 5, and any demand up to 4 leaves the same stock and cost
    ],
)
def test_plug_in_sales_takes_sales_for_demand(terms, demand, sales, feedback):
    scenario = dataclasses.replace(shop([1 / 6] * 6, horizon=1, **terms), feedback=feedback)
    orders = policies_on(scenario, "plug-in-sales", {}, np.full((2, 1, 1), demand))[:, 0, 0, 0, 0]
    assert orders.tolist() == [2 if "holding_cost" in terms else 5, sales]


@pytest.mark.parametrize(
    ("scenario", "feedback", "message"),
    [
        (exobench.scenario("airline-1"), "censored", "needs a problem with lost sales"),
        (shop(laws.by_action([[1, 0], [0, 1]])), "censored", "does not depend on the action"),
        (shop([1]), "censord", "Did you mean 'censored'"),
    ],
)
def test_feedback_that_makes_no_sense_is_refused(scenario, feedback, message):
    with pytest.raises(InputError, match=message):
        dataclasses.replace(scenario, feedback=feedback)
