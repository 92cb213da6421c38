import numpy as np
import pytest

from tracking.analysis import statistics, tuning_findings
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord, TrialRecord, TuningRecord


def scenario(optimal=10.0, name="a"):
    facts = {"optimal": optimal, "random": 20.0}
    return ScenarioRecord(name=name, key="", fingerprint="", built_in=False, episodes=2, facts=facts)


def test_an_estimate_by_hand():
    found = statistics.estimate(
        statistics.scores(np.array([[14.0, 11.0], [16.0, 13.0]]), scenario()), scenario()
    )
    assert found.model_dump() == pytest.approx(
        {"seeds": 2, "final_mean": 12, "final_se": 1, "gap_percent": 20, "regret_mean": 7, "regret_se": 2}
    )


def test_rounding_is_no_regret_and_a_gap_is_never_negative():
    assert statistics.scores(np.array([[10 - 2e-15, 10 + 2e-15]]), scenario()).regret == [0]
    assert statistics.gap_percent(1, scenario(optimal=-4)) == 25
    assert [statistics.gap_percent(distance, scenario(optimal=0)) for distance in (0, 1)] == [0, None]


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


def test_the_one_scale_for_all_scenarios_by_hand():
    def pair(name, scores):
        trials = [
            TuningRecord(
                settings={"scale": scale}, state="complete", refined=False, score=score, winner_score=1
            )
            for scale, score in scores.items()
        ]
        names = {"id": name, "scenario": name, "learner": "l", "searched": ["scale"], "log_scaled": ["scale"]}
        return PairRecord(**names, sees_exogenous=False, trials=trials, result=TrialRecord())

    pairs = [pair("a", {1: 1, 2: 2, 3: 100, 4: 1}), pair("b", {1: 25, 2: 8, 3: 1})]
    manifest = Manifest.model_construct(
        objective="regret",
        sweep={"learners": [{"name": "l"}]},
        scenarios=[scenario(), scenario(name="b")],
        pairs=pairs,
    )
    assert tuning_findings.shared_settings(manifest) == [("l", {"scale": 2}, pytest.approx(4), 8, "b")]
