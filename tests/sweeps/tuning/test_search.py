"""The grid, its refinement, and pruning."""

import numpy as np
import pytest

from tests.sweeps.searching import bowl
from tracking.analysis import tuning_findings


def test_the_grid_is_covered_once_and_the_winner_is_the_best(search):
    pair, computed = search("ucrl", regret=bowl(scale=1e-3))
    assert [trial.settings["scale"] for trial in pair.trials] == [
        float(f"1e{power}") for power in range(-5, 6)
    ]
    assert (pair.result.settings["scale"], computed) == (1e-3, 12 * 40)
    assert (tuning_findings.as_good_range(pair), tuning_findings.warnings(pair)) == ("scale 0.001", [])


def test_refinement_closes_in_on_two_parameters(search):
    pair, _ = search(
        "{learner: ucrl, ridge: {low: 1e-3, high: 10}}", "{refine: 30}", bowl(scale=3e-4, ridge=0.3)
    )
    assert [trial.refined for trial in pair.trials] == [False] * 55 + [True] * 30
    assert 2e-4 < pair.result.settings["scale"] < 4.5e-4 and 0.2 < pair.result.settings["ridge"] < 0.45


def test_refinement_goes_past_a_grid_but_stays_within_a_range(search):
    assert tuning_findings.warnings(search("ucrl", regret=bowl(scale=2e-7))[0]) == [
        "scale is at the lower edge"
    ]
    pair, _ = search("ucrl", "{refine: 24}", bowl(scale=2e-7))
    assert 1e-7 < pair.result.settings["scale"] < 4e-7 and not tuning_findings.warnings(pair)
    pair, _ = search("{learner: ucrl, scale: {low: 1e-5, high: 1}}", "{refine: 8}", bowl(scale=2e-7))
    assert min(trial.settings["scale"] for trial in pair.trials) == 1e-5


def test_a_whole_parameter_is_searched_in_whole_numbers(search):
    learner = "{learner: plug-in, memory: {low: 1, high: 3}}"
    pair, _ = search(learner, "{refine: 3}", bowl(memory=2))
    assert {trial.settings["memory"] for trial in pair.trials} == {1, 2, 3} and pair.result.settings[
        "memory"
    ] == 2


def test_the_outcome_depends_on_neither_order_nor_stored_results(search):
    options = "{refine: 6, prune: true}"
    first, _ = search("ucrl", options, out="a", order=1)
    search("ucrl", out="b", seeds=50)  # leaves more seeds than the next one asks for
    assert search("ucrl", options, out="b", order=2)[0] == first
    assert search("ucrl", options, out="a") == (first, 0)


def test_a_new_grid_point_or_more_seeds_cost_only_themselves(search):
    regret = bowl(scale=1e-3)
    search("{learner: ucrl, scale: [1e-3, 1]}", regret=regret)
    assert search("{learner: ucrl, scale: [1e-4, 1e-3, 1]}", regret=regret)[1] == 40
    assert search("{learner: ucrl, scale: [1e-4, 1e-3, 1]}", regret=regret, seeds=50)[1] == 4 * 10


def test_two_pairs_that_want_the_same_result_compute_it_once(search):
    assert search("plug-in, {learner: plug-in, name: again}")[1] == 40


def test_pruning_finds_the_grids_winner_with_a_third_of_the_seeds(search):
    full, _ = search("hf-ucrl", seeds=100, out="full")
    pruned, computed = search("hf-ucrl", "{prune: true}", seeds=100, out="pruned")
    assert pruned.result == full.result
    assert computed - 100 <= 1100 / 3
    assert {trial.estimate.seeds for trial in pruned.trials if trial.state == "pruned"} <= {8, 24, 56}


def test_a_leader_that_was_lucky_at_first_does_not_prune_its_rival(search):
    def regret(settings, seeds):
        return np.where(seeds < 8, 1.0, 100.0) if settings["scale"] == 1 else np.full(len(seeds), 10.0)

    assert search("{learner: ucrl, scale: [1, 2]}", "{prune: true}", regret)[0].result.settings["scale"] == 2


def test_a_parameter_without_effect_is_said_to_have_none(search):
    pair, _ = search("{learner: ucrl, ridge: [0.1, 1, 10]}", regret=bowl(scale=1e-3))
    assert tuning_findings.warnings(pair) == ["ridge made no difference"]
    assert tuning_findings.as_good_range(pair) == "scale 0.001, ridge 0.1 to 10"


def test_the_objective_final_chooses_by_the_last_policy(search):
    pair, _ = search("{learner: q-learning, scale: [1e-3, 0.03, 0.1]}", "{objective: final}")
    assert pair.result.settings == min(pair.trials, key=lambda trial: trial.estimate.final_mean).settings
    assert [trial.score for trial in pair.trials] == pytest.approx(
        [trial.estimate.final_mean - 7.623215 for trial in pair.trials], abs=1e-5
    )


def test_a_linear_range_is_a_grid_of_six_that_refinement_stays_within(search):
    def regret(settings, seeds):
        return 1 + seeds % 7 + abs(settings["epsilon"] - 0.14)

    pair, _ = search("{learner: 'mine.py:Mine', epsilon: {low: 0, high: 0.5}}", "{refine: 12}", regret)
    tried = [trial.settings["epsilon"] for trial in pair.trials]
    assert tried[:6] == [0, 0.1, 0.2, 0.3, 0.4, 0.5] and all(0 <= each <= 0.5 for each in tried)
    assert pair.result.settings["epsilon"] == pytest.approx(0.14, abs=0.01)
    assert (pair.linear_scaled, pair.log_scaled) == (["epsilon"], [])


def test_refinement_draws_what_the_first_release_drew(search):
    pair, _ = search("{learner: ucrl, scale: [1e-4, 1e-2, 1]}", "{refine: 6}", bowl(scale=3e-3))
    assert [trial.settings["scale"] for trial in pair.trials[3:]] == [
        0.0141,
        0.00201,
        0.00544,
        0.0634,
        0.00384,
        0.00331,
    ]


@pytest.mark.parametrize("options", ["{}", "{prune: true}"])
def test_an_unfit_setting_wins_only_if_all_are(search, options):
    learner = "{learner: online-base-stock, scale: [1e-9, 1e3, 1e4]}"
    pair, _ = search(learner, options, bowl(scale=1e4), episodes=50)
    assert [bool(trial.unfit) for trial in pair.trials] == [False, True, True]
    assert [trial.as_good for trial in pair.trials] == [True, False, False]
    assert (pair.result.settings["scale"], pair.result.unfit) == (1e-9, "")
    pair, _ = search(learner.replace("1e-9, ", ""), options, bowl(scale=1e4), episodes=50)
    assert pair.result.settings["scale"] == 1e4 and pair.result.unfit
