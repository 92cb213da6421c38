"""The posterior learner's draws of the law, against the exact posterior."""

import dataclasses

import numpy as np
import pytest

from exobench import Model, Scenario, laws, simulate
from exobench.tabular.knowledge import Episodes
from tests.core.driving import shop, start

SEEDS, DRAWS = 16, 400
TOLERANCE = 0.012  # about four standard errors


def revealing(*partitions, horizon=1):
    """Action a leads to the state `partitions[a][x]`, so it reveals the set of x with that number."""
    size = len(partitions[0])
    next_state = np.tile(partitions, (size, 1, 1))
    model = Model(next_state=next_state, reward=np.zeros(next_state.shape), horizon=horizon)
    return Scenario(model, laws.probabilities([1 / size] * size))


def drawn_laws(scenario, episodes, prior=1.0, sharpness=1.0, **more):
    """[draw, context, x], after the `episodes`, each a list of (action, x)."""
    settings = {"prior": prior, "sharpness": sharpness, **more}
    learner, model = start(scenario, "posterior", settings, episodes=1, seeds=SEEDS), scenario.knowledge.model
    for steps in episodes:
        states, rewards = [model.start], []
        for action, x in steps:
            rewards.append(model.reward[states[-1], action, x])
            states.append(model.next_state[states[-1], action, x])
        nodes = [learner.graph.node_of[stage, 0, state] for stage, state in enumerate(states)]
        parts = states, nodes, [action for action, _ in steps], rewards
        learner.observe(Episodes(*(np.tile(part, (SEEDS, 1)) for part in parts), None))
    drawn = []
    for _ in range(20 + DRAWS):  # the first 20 let the Gibbs steps forget their start
        learner.policy()
        drawn.append(learner.laws.copy())
    return np.concatenate(drawn[20:])


def mean_by_quadrature(likelihood):
    """The posterior mean of a law on three values, under a flat prior."""
    first, second = np.meshgrid(*[(np.arange(600) + 0.5) / 600] * 2)
    points = np.stack([first, (1 - first) * second, (1 - first) * (1 - second)])
    weight = (1 - first) * likelihood(*points)
    return (points * weight).sum(axis=(1, 2)) / weight.sum()


@pytest.mark.parametrize(("prior", "sharpness"), [(1.0, 1.0), (0.5, 1.0), (1.0, 4.0)])
def test_values_seen_exactly_give_the_dirichlet(prior, sharpness):
    drawn = drawn_laws(revealing([0, 1, 2]), [[(0, 0)]] * 3 + [[(0, 1)]], prior, sharpness)[:, 0]
    total = 4 + 3 * prior
    mean = (np.array([3, 1, 0]) + prior) / total
    np.testing.assert_allclose(drawn.mean(axis=0), mean, atol=TOLERANCE)
    np.testing.assert_allclose(drawn.var(axis=0), mean * (1 - mean) / (sharpness * total + 1), rtol=0.15)
    np.testing.assert_allclose(drawn.sum(axis=1), 1)


def test_nested_sets_from_censored_sales():
    # Sold out 4 times with 1 in stock and twice with 2; with 3, saw demand 0 once and demand 1 once.
    # The chance of stopping at 0 is Beta(1 + 1, 3 + 7), at 1 Beta(1 + 1, 2 + 2), and at 2 Beta(1, 1).
    scenario = dataclasses.replace(shop([0.25] * 4, horizon=1), feedback="censored")
    episodes = [[(1, 3)]] * 4 + [[(2, 2)]] * 2 + [[(3, 0)], [(3, 1)]]
    expected = [1 / 6, 5 / 6 * 1 / 3, 5 / 6 * 2 / 3 / 2, 5 / 6 * 2 / 3 / 2]
    np.testing.assert_allclose(drawn_laws(scenario, episodes)[:, 0].mean(axis=0), expected, atol=TOLERANCE)


def test_the_reward_gives_away_the_demand_that_was_lost():
    drawn = drawn_laws(shop([0.25] * 4, horizon=1), [[(1, 3)]] * 4)[:, 0]
    np.testing.assert_allclose(drawn.mean(axis=0), np.array([1, 1, 1, 5]) / 8, atol=TOLERANCE)


def test_sets_that_cross():
    scenario = revealing([0, 0, 1], [0, 1, 1], [0, 1, 0])
    episodes = [[(0, 0)]] * 5 + [[(1, 2)]] * 4 + [[(2, 0)]] + [[(0, 2)]]
    expected = mean_by_quadrature(lambda p, q, r: (p + q) ** 5 * (q + r) ** 4 * (p + r) * r)
    np.testing.assert_allclose(
        drawn_laws(scenario, episodes)[:, 0].mean(axis=0), expected, atol=2 * TOLERANCE
    )


@pytest.mark.parametrize(("per_stage", "expected"), [(False, [0.5]), (True, [0.8, 0.2])])
def test_stages_are_pooled_or_kept_apart(per_stage, expected):
    drawn = drawn_laws(revealing([0, 1], horizon=2), [[(0, 0), (0, 1)]] * 3, per_stage=per_stage)
    np.testing.assert_allclose(drawn[..., 0].mean(axis=0), expected, atol=TOLERANCE)


@pytest.mark.parametrize("feedback", ["reward", "censored"])
def test_it_learns_the_best_order(feedback):
    # Ordering 2 costs 0.2 * 2 + 0.3 * 1 + 0.05 * 4 = 0.9 a stage; 1 costs 2.4, and 3 costs 1.65.
    scenario = dataclasses.replace(shop([0.2, 0.3, 0.45, 0.05], horizon=1), feedback=feedback)
    run = simulate(scenario, "posterior", {"prior": 1.0, "sharpness": 1.0}, episodes=300, seeds=8)
    assert np.median(run.values[:, -20:]) == pytest.approx(0.9)
    assert run.values[:, -20:].mean() < 0.95
