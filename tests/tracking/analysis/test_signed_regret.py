"""Statistics where regret can be negative: simulated scenarios and continuing runs."""

import numpy as np
import pytest
from scipy import stats

import tracking
from tests.tracking.made_up import MadeUp, continuing_scenario, plain_scenario, simulated_scenario
from tracking.analysis import references, statistics


def estimate(values, scenario, **arrays):
    arrays["values"] = np.array(values, dtype=float)
    return statistics.estimate(statistics.trial_scores(arrays, len(values), scenario), scenario)


@pytest.mark.parametrize(("objective", "sign"), [("cost", 1), ("reward", -1)])
def test_a_learner_that_beats_the_baseline_has_negative_regret(objective, sign):
    scenario = simulated_scenario(episodes=2, facts={"objective": objective})
    found = estimate([[11, 7], [9, 7]], scenario, final=np.array([9.0, 8.0]))
    assert (found.regret_mean, found.regret_se, found.gap_percent) == (-3 * sign, 1, -15 * sign)


def test_noise_round_the_baseline_is_no_regret():
    values = np.random.default_rng(0).normal(10, 10, (50, 500))
    found = estimate(values, simulated_scenario(episodes=500))
    assert abs(found.regret_mean) < 3 * found.regret_se < 100


def test_a_signed_band_is_students_interval():
    samples = np.array([-3.0, 1, -4, 2])
    assert statistics.band(samples, is_signed=True) == pytest.approx(
        tuple(stats.ttest_1samp(samples, 0).confidence_interval())
    )


def test_each_update_counts_for_its_periods():
    """Ten periods in updates of four are 4 + 4 + 2."""
    measures = {"measures/average": np.array([12.0, 14]), "measures/drifts": np.array([0.0, 1])}
    found = estimate([[11, 12, 7]] * 2, continuing_scenario(periods=10, update_every=4), **measures)
    assert (found.regret_mean, found.average_mean, found.average_se, found.drifting_seeds) == (6, 13, 1, 1)


def with_regret(curves):
    return 10 + np.diff(curves, prepend=0)


@pytest.mark.parametrize("power", [0.5, 1])
def test_the_slope_of_a_power_is_its_exponent(power):
    found = estimate(with_regret([[2], [5]] * np.arange(1, 1001) ** power), continuing_scenario())
    assert (found.slope_low, found.slope, found.slope_high) == pytest.approx([power] * 3)


def test_a_regret_that_is_not_positive_has_no_slope():
    assert estimate(np.full((3, 1000), 9.9), continuing_scenario()).slope is None


def test_the_interval_of_the_slope_covers_the_true_one():
    rng = np.random.default_rng(0)
    means = with_regret(20 * np.arange(1, 201) ** 0.5)
    scenario = continuing_scenario(periods=200)
    found = [estimate(means + rng.normal(0, 3, (8, 200)), scenario) for _ in range(300)]
    assert 0.92 < np.mean([each.slope_low < 0.5 < each.slope_high for each in found]) < 0.99


def test_a_baseline_within_its_error_of_zero_gives_no_percentage():
    assert references.gap_percent(1, simulated_scenario(baseline=0.5, se=0.1)) is None
    assert references.gap_percent(-1, simulated_scenario(baseline=-2, se=0.1)) == -50


def test_the_summary_and_the_curves_of_each_kind_of_run(tmp_path):
    made = MadeUp(tmp_path)
    made.add(plain_scenario("exact"), "a", [[11], [13]])
    long = continuing_scenario(periods=10, update_every=4, settings={"periods": 10, "slope": "steep"})
    made.add(long, "a", [[11, 12, 7]] * 2, {"measures/average": np.array([12.0, 14])})
    results = tracking.load(made.finish())
    exact, continuing = results.summary.to_dict("records")
    names = ["baseline", "baseline_value", "baseline_se", "evaluation", "estimated"]
    assert [exact[name] for name in names] == ["optimal", 10, 0, "exact", False]
    assert [continuing[name] for name in names] == ["best_policy_found", 10, 0.1, "simulation", True]
    assert np.isnan(continuing["optimal"]) and (continuing["periods"], continuing["average_mean"]) == (10, 13)
    assert continuing["slope"] == "steep" and "trial_slope" in continuing  # the user's setting keeps its name
    curves = results.curves("long").query("seed == 0")
    assert (curves.period.tolist(), curves.regret.tolist()) == ([4, 8, 10], [4, 12, 6])
