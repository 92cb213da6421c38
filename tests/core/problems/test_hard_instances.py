"""The lower-bound instances, against the paper's closed forms."""

from math import comb, sqrt

import numpy as np
import pytest
import yaml

from exobench import InputError, describe, evaluate, hard_observed, hard_stage_varying, hard_unobserved, solve
from sweeps.presets import presets

K = 400
C = sqrt(2 / (5 * K)) / 10


def values_of_guesses(scenario):
    """The value of always making the same guess, for each guess, best first."""
    model = scenario.model
    policies = (np.full((model.horizon, model.n_states), guess) for guess in range(model.n_actions))
    return sorted((evaluate(scenario, policy) for policy in policies), reverse=True)


def overlaps(r):
    """<a, u> for each guess a, best first."""
    return [r - 2 * wrong for wrong in range(r + 1) for _ in range(comb(r, wrong))]


@pytest.mark.parametrize("r", [3, 4])
def test_effective_dimensions(r):
    def dimension(build, horizon):
        return describe(build(r=r, horizon=horizon, built_for=K))["effective_dimension"]

    assert dimension(hard_unobserved, 5) == r + 1
    assert dimension(hard_observed, 5) == r + 2
    assert dimension(hard_unobserved, 1) == r
    assert dimension(hard_observed, 1) == r + 1
    assert dimension(hard_stage_varying, 4) == r + 1 + 1
    assert dimension(hard_stage_varying, 8) == r + 1 + 2


@pytest.mark.parametrize(("r", "horizon"), [(1, 2), (3, 1), (3, 6)])
def test_unobserved(r, horizon):
    scenario = hard_unobserved(r=r, horizon=horizon, built_for=K)
    assert sorted(scenario.law.table.ravel()) == pytest.approx([1 / (2 * r) - C] * r + [1 / (2 * r) + C] * r)
    assert solve(scenario).value == pytest.approx(2 * C * r * horizon)
    assert values_of_guesses(scenario) == pytest.approx(
        [2 * C * horizon * overlap for overlap in overlaps(r)]
    )


@pytest.mark.parametrize(("built_for", "epsilon"), [(K, sqrt(3 / (12 * K))), (2, 1 / 4)])
def test_observed_bandit(built_for, epsilon):
    scenario = hard_observed(r=3, horizon=1, built_for=built_for)
    assert solve(scenario).value == pytest.approx(1 / 2 + epsilon / 2)
    assert values_of_guesses(scenario) == pytest.approx([1 / 2 + epsilon / 6 * each for each in overlaps(3)])


@pytest.mark.parametrize(("built_for", "epsilon"), [(K, sqrt(3 / K)), (10, 1 / 4)])
@pytest.mark.parametrize("horizon", [2, 6])
def test_observed(horizon, built_for, epsilon):
    scenario = hard_observed(r=3, horizon=horizon, built_for=built_for)
    deaths = [(1 - epsilon * overlap / 3) / (4 * horizon) for overlap in overlaps(3)]
    expected = [sum((1 - death) ** t for t in range(horizon - 1)) for death in deaths]
    assert solve(scenario).value == pytest.approx(expected[0])
    assert values_of_guesses(scenario) == pytest.approx(expected)


@pytest.mark.parametrize(("r", "horizon"), [(2, 2), (3, 6), (2, 8)])
def test_stage_varying(r, horizon):
    facts = describe(hard_stage_varying(r=r, horizon=horizon, built_for=K))
    assert (facts["H"], facts["horizon"]) == (horizon, horizon + 1)
    plays = 2 * K / horizon
    assert facts["optimal"] == pytest.approx(sqrt(2 / (5 * plays)) / 10 * r * horizon)
    assert facts["random"] == pytest.approx(0)


def test_the_stages_hide_different_signs():
    scenario = hard_stage_varying(r=4, horizon=8, built_for=K)
    assert values_of_guesses(scenario)[0] < 0.99 * solve(scenario).value


@pytest.mark.parametrize(
    ("build", "tolerance"), [(hard_unobserved, 1e-9), (hard_observed, 0.25), (hard_stage_varying, 1e-9)]
)
def test_the_regret_of_guessing_follows_the_rate_in_each_of_its_terms(build, tolerance):
    shares = []
    for r, horizon, episodes in [(2, 8, 400), (3, 8, 400), (2, 6, 400), (2, 4, 400), (2, 8, 6400)]:
        facts = describe(build(r=r, horizon=horizon, built_for=episodes))
        shares.append(episodes * (facts["optimal"] - facts["random"]) / facts["rate"])
    if build is hard_observed:  # (H - 1) (H - 2) / H^2 is far from its limit at these horizons
        del shares[3]
    assert shares == pytest.approx([shares[0]] * len(shares), rel=tolerance)


def test_the_preset_varies_the_horizon_within_the_papers_conditions():
    entries = yaml.safe_load(presets()["lower-bounds"].read_text())["scenarios"]
    for family in ("hard-unobserved", "hard-observed", "hard-stage-varying"):
        own = [entry for entry in entries if entry["problem"] == family]
        assert len({entry["horizon"] for entry in own}) == 3
    assert all(entry["r"] > entry["horizon"] for entry in own)
    assert all(2 * entry["episodes"] / entry["horizon"] >= 0.4 * entry["r"] ** 2 for entry in own)


@pytest.mark.parametrize(
    ("build", "rate"),
    [(hard_unobserved, 4 * 3 * 20), (hard_observed, 4 * sqrt(3) * 20), (hard_stage_varying, 8 * 3 * 20)],
)
def test_each_notes_its_rate_and_takes_other_signs(build, rate):
    built = [build(r=3, horizon=4, built_for=K, signs=signs) for signs in range(5)]
    assert built[0].notes["rate"] == pytest.approx(rate)
    assert len({scenario.fingerprint for scenario in built}) > 1


@pytest.mark.parametrize("build", [hard_unobserved, hard_observed, hard_stage_varying])
@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"r": 0}, "r is 0"),
        ({"r": "2"}, "r is '2'"),
        ({"horizon": "4"}, "horizon is '4'"),
        ({"horizon": -2}, "horizon is -2"),
        ({"built_for": 0}, "built_for is 0"),
        ({"signs": -1}, "signs is -1"),
        ({"r": 40}, "too large for memory.*Lower r"),
    ],
)
def test_bad_terms_are_explained(build, changes, message):
    with pytest.raises(InputError, match=message):
        build(**{"r": 2, "horizon": 4, "built_for": K} | changes)


@pytest.mark.parametrize("horizon", [3, 10])
def test_the_stage_varying_horizon_is_even_and_short(horizon):
    with pytest.raises(InputError, match="must be even and at most 4 r = 8"):
        hard_stage_varying(r=2, horizon=horizon, built_for=K)


def test_too_few_episodes_would_make_a_probability_negative():
    with pytest.raises(InputError, match=r"too few for r = 8\. Give 2 or more"):
        hard_unobserved(r=8, horizon=1, built_for=1)
    with pytest.raises(InputError, match=r"too few for r = 6\. Give 3 or more"):
        hard_stage_varying(r=6, horizon=8, built_for=2)
