import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.tracking.made_up import MadeUp, tuning_trial
from tests.tracking.made_up import plain_scenario as scenario
from tracking.analysis import references, statistics, tuning_findings
from tracking.analysis.finished import FinishedSweep


def test_an_estimate_by_hand():
    found = statistics.estimate(
        statistics.scores(np.array([[14.0, 11.0], [16.0, 13.0]]), scenario()), scenario()
    )
    assert found.model_dump(exclude_defaults=True) == pytest.approx(
        {"seeds": 2, "final_mean": 12, "final_se": 1, "gap_percent": 20, "regret_mean": 7, "regret_se": 2}
        | {"final_median": 12, "regret_median": 7}
    )


def test_rounding_is_no_regret_and_a_gap_is_never_negative():
    assert statistics.scores(np.array([[10 - 2e-15, 10 + 2e-15]]), scenario()).regret == [0]
    assert references.gap_percent(1, scenario(optimal=-4.0)) == 25
    assert [references.gap_percent(distance, scenario(optimal=0)) for distance in (0, 1)] == [0, None]


def test_the_band_is_students():
    assert statistics.margin(np.array([1.0, 2, 3])) == pytest.approx(4.303 / np.sqrt(3), abs=1e-3)


def test_pairing_finds_a_small_steady_difference_that_the_spread_hides():
    rng = np.random.default_rng(0)
    other = rng.normal(100, 30, 100)
    noise = rng.normal(-1, 1, 100)
    paired = statistics.difference(other + noise, other)
    assert paired.verdict == "better" and paired.improvement == (noise < 0).mean()
    assert (paired.low, paired.high) == pytest.approx(
        noise.mean() + np.array([-1.9842, 1.9842]) * noise.std(ddof=1) / 10, abs=1e-4
    )
    assert statistics.difference(other, other + noise).verdict == "worse"
    assert statistics.difference(other + noise, other, paired=False).verdict == "tie"


def test_ties_are_ties_and_one_seed_decides_nothing():
    same = np.array([3.0, 5, 7])
    assert statistics.difference(same * (1 + 1e-15), same) == (0, 0, 0, 0.5, "tie", 1)
    assert statistics.difference(same[:1], same[1:2]) == (-2, None, None, 1, "unknown", None)
    assert statistics.difference(same[:2], same[1:], paired=False).improvement == 3.5 / 4


def test_an_agents_final_policy_is_scored_apart_from_its_estimates():
    found = statistics.scores(np.array([[14.0, 10.0]]), scenario(), final=np.array([12.0, 99]))
    assert [each.tolist() for each in found[:3]] == [[4], [12], [2]]


def test_unpaired_seeds_get_welchs_interval():
    first, second = np.array([1.0, 2, 4, 8]), np.array([5.0, 9, 10, 30])
    found, welch = (
        statistics.difference(first, second, False),
        stats.ttest_ind(first, second, equal_var=False),
    )
    assert (found.low, found.high, found.p_value) == pytest.approx(
        (*welch.confidence_interval(), welch.pvalue)
    )


@pytest.mark.parametrize(
    ("sizes", "paired"),
    [*(((n, n), paired) for n in (2, 4, 8) for paired in (True, False)), ((2, 32), False)],
)
def test_equal_learners_get_a_verdict_one_time_in_twenty(sizes, paired):
    rng, tries = np.random.default_rng(0), 1000
    draws = (rng.lognormal(0, 0.5, (tries, size)) for size in sizes)  # regret is skewed
    rate = np.mean(
        [statistics.difference(*each, paired).verdict != "tie" for each in zip(*draws, strict=True)]
    )
    assert rate < 0.065  # two standard errors above 5%
    assert rate > 0.01 or sizes[0] != sizes[1]


def test_holm_by_hand():
    assert statistics.holm([0.04, None, 0.01, 0.03, 0.5]) == pytest.approx([0.09, None, 0.04, 0.09, 0.5])
    assert statistics.holm([0.02, 0.02, 0.9]) == pytest.approx([0.06, 0.06, 0.9])


def test_a_table_of_equal_learners_seldom_holds_any_verdict(tmp_path):
    made, rng = MadeUp(tmp_path), np.random.default_rng(1)
    for number in range(100):
        for learner in "abcde":
            made.add(scenario(str(number)), learner, 10 + rng.lognormal(0, 0.5, (8, 1)))
    tables = [list(own.values()) for own in FinishedSweep(made.finish()).differences.values()]
    corrected = np.mean([any(each.verdict != "tie" for each in table) for table in tables])
    one_by_one = np.mean([any(each.high < 0 for each in table) for table in tables])
    assert corrected <= 0.08 and one_by_one > 0.2


@given(st.lists(st.floats(0, 1e9), min_size=1, max_size=9))
def test_a_band_holds_the_mean_and_only_what_is_possible(samples):
    low, high = statistics.band(np.array(samples))
    assert min(samples) <= low <= np.mean(samples) * (1 + 1e-12) and np.mean(samples) * (
        1 - 1e-12
    ) <= high <= max(samples)


def test_a_band_by_hand():
    # The mean is 2 and its standard error 1 / sqrt(15). Student's quantile for 15 degrees is 2.131.
    factor = np.exp(2.131 / np.sqrt(15) / 2)
    assert statistics.band(np.tile([1.0, 3], 8)) == pytest.approx((2 / factor, 2 * factor), abs=1e-3)


def test_a_policy_that_never_changed_is_warned_of_unless_it_is_optimal_or_random(tmp_path):
    made = MadeUp(tmp_path)
    for learner, values in {
        "stuck": [[13, 13, 13], [15, 15, 15]],
        "uniform": [[20, 20, 20]] * 2,
        "random": [[20, 20, 20]] * 2,
        "optimal": [[10, 10, 10]] * 2,
        "learns": [[15, 13, 13], [15, 15, 15]],
        "swaps": [[15, 15, 13], [13, 13, 15]],
    }.items():
        made.add(scenario(episodes=3), learner, values)
    manifest = FinishedSweep(made.finish()).manifest
    assert [pair.learner for pair in manifest.pairs if tuning_findings.warnings(pair, manifest)] == [
        "stuck",
        "uniform",
    ]


def test_the_one_scale_for_all_scenarios_by_hand(tmp_path):
    made = MadeUp(tmp_path)
    for name, scores in {"a": {1: 1, 2: 2, 3: 100, 4: 1, 5: 1}, "b": {1: 25, 2: 8, 3: 1, 5: 1}}.items():
        trials = [tuning_trial(score, scale=scale) for scale, score in scores.items()]
        trials[-1].unfit = "it never ends a round"
        made.add(scenario(name), "l", [[11]], searched=["scale"], log_scaled=["scale"], trials=trials)
    found = tuning_findings.shared_settings(FinishedSweep(made.finish()).manifest)
    assert found == [("l", {"scale": 2}, pytest.approx(4), 8, "b")]
