"""Ranges, Optuna's samplers, and the importance of parameters."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exobench import InputError, Parameter
from sweeps.spec.axes import read_axis
from tests.sweeps.searching import bowl

FOUR_KINDS = """{learner: 'mine.py:Mine', rate: {low: 1e-3, high: 1},
    epsilon: {low: 0, high: 0.5, log: false}, depth: {low: 0, high: 9}, baseline: [mean, none]}"""


def by_rate_and_baseline(settings, seeds):
    return 1 + seeds % 7 + 2 * abs(math.log10(settings["rate"] / 0.02)) + (settings["baseline"] == "none")


@pytest.mark.parametrize("sampler", ["tpe", "random", "qmc"])
def test_a_sampler_repeats_itself_in_any_order_and_a_larger_budget_goes_on(search, sampler):
    def run(trials, **sweep):
        options = f"{{sampler: {sampler}, trials: {trials}, prune: true}}"
        return search(FOUR_KINDS, options, by_rate_and_baseline, **sweep)

    whole, cost = run(26, out="whole", order=1)
    assert len(whole.trials) == 26 and {trial.state for trial in whole.trials} == {"complete", "pruned"}
    tried = {name: [trial.settings[name] for trial in whole.trials] for name in whole.searched}
    assert set(tried["baseline"]) == {"mean", "none"} and set(tried["depth"]) <= set(range(10))
    assert all(1e-3 <= each <= 1 for each in tried["rate"])
    assert all(0 <= each <= 0.5 for each in tried["epsilon"])

    part, first_cost = run(13, order=2)
    longer, second_cost = run(26, order=3)
    assert longer == whole and run(26) == (whole, 0)
    assert [(each.key, each.state) for each in part.trials] == [
        (each.key, each.state) for each in whole.trials[:13]
    ]
    assert first_cost + second_cost == cost + (40 if part.result.key != whole.result.key else 0)


def test_qmc_spreads_evenly_on_each_scale(search):
    """Sobol's first 16 points fall one in each sixteenth. Optuna draws one at random before them."""
    pair, _ = search(FOUR_KINDS, "{sampler: qmc, trials: 17}", by_rate_and_baseline, seeds=1)
    points = [trial.settings for trial in pair.trials[1:]]
    assert np.histogram([each["epsilon"] for each in points], 4, (0, 0.5))[0].tolist() == [4] * 4
    assert np.histogram([math.log10(each["rate"]) for each in points], 4, (-3, 0))[0].tolist() == [4] * 4


def test_tpe_closes_in_and_keeps_away_from_failures(search):
    def regret(settings, seeds):
        return "diverged" if settings["scale"] > 1 else bowl(scale=1e-3)(settings, seeds)

    pair, _ = search("{learner: ucrl, ridge: [0.1, 1]}", "{sampler: tpe}", regret, seeds=2)
    assert len(pair.trials) == 40 and 5e-4 < pair.result.settings["scale"] < 2e-3
    assert sum(trial.state == "failed" for trial in pair.trials[20:]) <= 4  # 10 at random
    assert {trial.settings["ridge"] for trial in pair.trials} == {0.1, 1}  # a list stays a list


def test_importance_on_a_grid_is_the_share_of_the_ranks_variance(search):
    """The four trials have ranks 0 to 3. Main effects of ±1 and ±0.5 give squares in the ratio 4 to 1."""
    learner = "{learner: 'mine.py:Mine', rate: [0.02, 1], baseline: [mean, none]}"
    assert search(learner, regret=by_rate_and_baseline)[0].importance == {"rate": 0.8, "baseline": 0.2}
    pair, _ = search("{learner: ucrl, ridge: [0.1, 1, 10]}", "{prune: true}", bowl(scale=1e-3))
    assert pair.importance == {"scale": 1, "ridge": 0}
    assert search(learner, regret=bowl(), out="flat")[0].importance == {"rate": 0, "baseline": 0}


@pytest.mark.parametrize("sampler", ["tpe", "random"])
def test_importance_finds_what_mattered_among_sampled_trials(search, sampler):
    pair, _ = search(FOUR_KINDS, f"{{sampler: {sampler}, trials: 60}}", by_rate_and_baseline, seeds=1)
    shares = pair.importance
    assert shares["rate"] > shares["baseline"] > 2 * max(shares["epsilon"], shares["depth"])


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e6), st.floats(0, 1))
def test_a_rounded_value_stays_in_its_range_and_near_what_was_drawn(low, width, share):
    axis = read_axis("x", Parameter(0.0), {"low": low, "high": low + width, "log": False})
    drawn = low + share * width
    assert len(axis.grid) == 6 and low <= axis.nearest(drawn) <= low + width
    assert abs(axis.nearest(drawn) - drawn) <= 0.051 * width


@pytest.mark.parametrize(
    ("learner", "options", "message"),
    [
        ("ucrl", "{trials: 5}", "given a `sampler`"),
        ("ucrl", "{sampler: tpe, refine: 5}", "Give tpe more `trials`"),
        ("ucrl", "{sampler: cma}", "'grid', 'tpe', 'random' or 'qmc'"),
        ("{learner: ucrl, scale: {low: 0, high: 1, log: true}}", "{}", "needs 0 < low < high"),
        ("{learner: ucrl, scale: {low: 1, high: 1, log: false}}", "{}", "needs low < high"),
    ],
)
def test_a_search_that_makes_no_sense_is_refused(search, learner, options, message):
    with pytest.raises(InputError, match=message):
        search.start(learner, options)
