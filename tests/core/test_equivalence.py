"""The structural results: each construction keeps the values of what it was made from."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exobench
from exobench import InputError, Scenario, evaluate, laws, problem, solve
from exobench.equivalence import (
    coarsen,
    draw_policy,
    lift,
    linear_mixture_features,
    tabular_mdp,
    with_random_start,
)
from tests.core.cases import Case, best_value, cases, in_units, random_rows
from tests.core.driving import shop

memoryless = st.sampled_from(["iid", "stages", "by-action"]).flatmap(cases)
COIN = shop([0.5, 0.5])
MARKOV = shop(laws.markov(np.eye(2), first=[0.5, 0.5]))


def tabular_optimum(transitions, rewards):
    """[state], for a transition table and a reward table for each stage."""
    values = np.zeros(len(rewards[0]))
    for transition, reward in zip(transitions[::-1], rewards[::-1], strict=True):
        values = (reward + transition @ values).max(axis=1)
    return values


def test_features_by_hand():
    # With no stock, order one: it is kept at a cost of 1 if demand is 0, and sold if demand is 1.
    features = linear_mixture_features(COIN.model)
    assert features.transition[0, 1].tolist() == [[0, 1], [1, 0]]
    assert features.reward[0].tolist() == [[0, -4], [-1, 0]]
    assert (features.transition.sum(axis=2) == 1).all()


@given(memoryless)
def test_the_tabular_mdp_has_the_same_optimum(case):
    model, mdp = case.scenario.model, tabular_mdp(case.scenario)
    np.testing.assert_allclose(mdp.transition.sum(axis=-1), 1)
    assert in_units(model, tabular_optimum(*mdp)[model.start]) == pytest.approx(best_value(case))


@given(st.integers(0, 10**6), st.sampled_from([(2, 2), (3, 2), (2, 3), (1, 2)]), st.integers(1, 4))
def test_a_lifted_mdp_is_the_original(seed, pairs, horizon):
    rng, states = np.random.default_rng(seed), pairs[0]
    transition, reward, start = random_rows(rng, *pairs, states), rng.normal(size=pairs), seed % states
    lifted = lift(transition, reward, horizon, start=start)
    expected = tabular_optimum([transition] * horizon, [reward] * horizon)[start]
    assert solve(lifted).value == pytest.approx(expected)
    np.testing.assert_allclose(tabular_mdp(lifted).transition[0], transition, atol=1e-12)


@given(st.integers(0, 10**6))
def test_lifting_random_rewards(seed):
    rng, values = np.random.default_rng(seed), np.array([-1.0, 2.5])
    transition, reward = random_rows(rng, 2, 2, 2), random_rows(rng, 2, 2, 2)
    lifted = lift(transition, reward, 3, reward_values=values)
    assert solve(lifted).value == pytest.approx(tabular_optimum([transition] * 3, [reward @ values] * 3)[0])
    np.testing.assert_allclose((lifted.model.reward == 2.5) @ lifted.law.table.ravel(), reward[..., 1])


@given(memoryless)
def test_coarsening_merges_exactly_the_values_that_act_alike(case):
    model, law = case.scenario.model, case.scenario.law
    twice = {name: np.tile(getattr(model, name), 2) for name in ("next_state", "reward")}
    split = laws.Law(np.concatenate([0.3 * law.table, 0.7 * law.table], axis=-1), law.context)
    coarse, merged = coarsen(Scenario(dataclasses.replace(model, **twice), split))
    columns = [
        (twice["next_state"][..., x].tolist(), twice["reward"][..., x].tolist()) for x in range(split.size)
    ]
    assert (merged[:, None] == merged).tolist() == [[one == other for one in columns] for other in columns]
    assert np.array_equal(coarse.model.reward[..., merged], twice["reward"])
    assert solve(coarse).value == pytest.approx(best_value(case))


@given(memoryless, st.booleans())
def test_a_random_start_averages_the_optimum_over_the_starts(case, own_law):
    scenario, rng = case.scenario, np.random.default_rng(0)
    starts = rng.integers(scenario.model.n_states, size=scenario.law.size)
    own_law = own_law and not scenario.law.context.by_action
    chances = case.chances(0, (), 0) if own_law else random_rows(rng, len(starts))
    models = [dataclasses.replace(scenario.model, start=start) for start in starts]
    optima = [best_value(Case(Scenario(model, scenario.law), case.chances)) for model in models]
    started = with_random_start(scenario, starts, None if own_law else chances)
    assert solve(started).value == pytest.approx(chances @ optima)


def test_a_random_start_may_not_lead_past_the_states_that_were_explored():
    walk = problem(
        start=0,
        actions=["step"],
        exogenous=[1],
        law=[1],
        horizon=3,
        next_state=lambda state, action, x: state + x,
        reward=lambda state, action, x: state,
    )
    assert evaluate(with_random_start(walk, [0]), lambda stage, state: "step") == 0 + 1 + 2
    with pytest.raises(InputError, match="did not explore"):
        with_random_start(walk, [1])


def test_the_drawn_policy_is_that_of_a_uniform_episode():
    class Counter(exobench.Learner):
        """Orders k in episode k."""

        order = 0

        def policy(self):
            return np.full((1, 4), self.order)

        def observe(self, episode):
            self.order += 1

    scenario = shop([0.25] * 4, horizon=1)
    runs = [draw_policy(scenario, Counter, episodes=4, seed=seed) for seed in range(400)]
    assert runs[0].values.tolist() == [[6, 3.25, 1.75, 1.5]]
    shares = np.bincount([run.policy[0, 0, 0] for run in runs]) / 400
    np.testing.assert_allclose(shares, [0.25] * 4, atol=0.08)  # 3.7 standard errors


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: tabular_mdp(MARKOV), "Markov law is not an MDP"),
        (lambda: coarsen(MARKOV), "Markov law cannot be coarsened"),
        (lambda: with_random_start(MARKOV, [0, 1]), "Markov law cannot have a random start"),
        (lambda: coarsen(dataclasses.replace(COIN, feedback="censored")), "censored feedback"),
        (lambda: with_random_start(COIN, [0]), "one for each of the 2 values"),
        (lambda: with_random_start(COIN, 0), "starts is 0, but must be a list"),
        (lambda: with_random_start(COIN, [0, 2]), "the states are 0 to 1"),
        (lambda: with_random_start(COIN, [0, -1]), "an entry of starts is -1"),
        (lambda: with_random_start(shop(laws.by_action(np.eye(2))), [0, 1]), "Give a law for the start"),
        (lambda: lift(np.full((4, 2, 4), 0.25), np.zeros((4, 2)), 1), "is 65,536, and the limit is 2,000"),
        (lambda: lift(np.ones((2, 1, 2)), np.zeros((2, 1)), 1), "sum to 2"),
        (lambda: lift(np.ones((1, 1, 1)), np.zeros(3), 1), r"reward the shape \(1, 1\), but"),
        (lambda: linear_mixture_features(exobench.scenario("inventory-1").model), "too large for memory"),
        (lambda: tabular_mdp(exobench.scenario("inventory-1")), "too large for memory"),
        (lambda: draw_policy(COIN, "plug-in", episodes=0), "episodes is 0"),
        (lambda: draw_policy(COIN, "plug-in", episodes=1, seed=-1), "seed is -1"),
    ],
)
def test_what_cannot_be_built_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
