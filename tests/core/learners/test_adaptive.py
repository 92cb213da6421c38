"""`adaptive`: its posterior by hand, finding what the law depends on, and never using a hidden x."""

import numpy as np
import pytest
from scipy import stats

from exobench import Model, Scenario, laws, simulate, solve
from exobench.learners import adaptive
from tests.core.driving import policies, shop, start

STICKY = laws.markov(0.85 * np.eye(3) + 0.05, first=[1 / 3] * 3)


def learned(scenario, episodes=60):
    learner = start(scenario, "adaptive", episodes=episodes, seeds=4)
    played = policies(
        scenario, learner, np.random.default_rng(0).random((episodes, 4, scenario.model.horizon))
    )
    return learner, played


def test_the_shapes_are_beta_binomial_and_the_first_guess_is_even():
    a, b = adaptive.MEANS * adaptive.CONCENTRATIONS, (1 - adaptive.MEANS) * adaptive.CONCENTRATIONS
    np.testing.assert_allclose(
        adaptive.smooth_shapes(9), stats.betabinom.pmf(np.arange(9), 8, a, b), atol=1e-5
    )
    (first,) = start(shop([1 / 9] * 9), "adaptive", episodes=1).beliefs[0].mean[0]
    assert first @ np.arange(9) == pytest.approx(4, abs=0.01)


def test_the_posterior_mean_and_the_evidence_by_hand():
    learner, _ = learned(shop([0, 0, 1, 0], horizon=1), episodes=2)
    shapes, weights = adaptive.smooth_shapes(4), np.sqrt(adaptive.MEANS.ravel())

    def mean(seen):
        centre = (weights * shapes[:, 2] ** seen) @ shapes
        return (adaptive.PRIOR * centre / centre.sum() + seen * np.eye(4)[2]) / (adaptive.PRIOR + seen)

    assert learner.beliefs[0].mean[0, 0] == pytest.approx(mean(2))
    assert learner.beliefs[0].evidence == pytest.approx(np.log(mean(0)[2] * mean(1)[2]))


@pytest.mark.parametrize(
    ("demand", "belief"),
    [([0.2, 0.5, 0.3], 0), (laws.stages([[0.9, 0.1, 0], [0, 0.1, 0.9], [0.05, 0.9, 0.05]]), 1), (STICKY, 2)],
)
def test_it_finds_what_the_law_depends_on(demand, belief):
    scenario = shop(demand, holding_cost=4)
    learner, _ = learned(scenario)
    assert np.argmax([each.evidence for each in learner.beliefs], axis=0).tolist() == [belief] * 4
    assert simulate(scenario, "adaptive", episodes=400, seeds=2).values[:, -1] == pytest.approx(
        solve(scenario).value
    )


def test_it_recalls_only_an_x_that_was_revealed():
    # Guess whether x is 0. The reward shows that much, but never tells 1 from 2.
    model = Model(next_state=np.zeros((1, 2, 3), int), reward=[[[1, 0, 0], [0, 1, 1]]], horizon=4)
    _, played = learned(Scenario(model, STICKY), episodes=150)
    # The histories are: none or hidden, then x = 0, 1, 2.
    assert played[-1, :, 1:, :, 0].tolist() == [[[1, 0, -1, -1]] * 3] * 4
