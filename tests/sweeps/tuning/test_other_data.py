"""Tuning on other data than is reported: the tuning scenarios, and a backtest's history."""

from statistics import geometric_mean

import numpy as np
import pytest

import exobench
from exobench import laws
from exobench.learners import built_in_learners
from sweeps.spec.plan import load_plan
from tests.sweeps.searching import computed_here

SHOP = {
    "problem": "inventory",
    "horizon": 2,
    "holding_cost": 1,
    "lost_sales_cost": 4,
    "max_order": 9,
    "max_position": 9,
}
TUNING = [SHOP | {"name": f"tuning-{mean}", "demand": {"poisson": mean, "max": 9}} for mean in (2, 6)]
TESTS = [SHOP | {"name": f"test-{mean}", "demand": {"geometric": mean, "max": 9}} for mean in (1, 3)]
SWEEP = {"episodes": 15, "seeds": 12, "scenarios": TESTS, "tuning_scenarios": TUNING}
PRIORS = [0.01, 1.0, 30.0]


def test_a_trials_loss_is_its_score_and_the_winner_runs_on_the_others(tmp_path):
    driver = computed_here(SWEEP | {"learners": [{"learner": "posterior", "prior": PRIORS}]}, tmp_path)
    study, *results = driver.finished
    scores = []
    for prior in PRIORS:
        shares = []
        for pair in driver.searches[0].study.tuning:
            run = exobench.simulate(
                pair.scenario, "posterior", {"prior": prior}, episodes=15, seeds=12, purpose="tuning"
            )
            shares.append(
                run.regret[:, -1].mean()
                / exobench.simulate(pair.scenario, "random", episodes=15).regret[0, -1]
            )
        scores.append(geometric_mean(shares))
    assert [trial.score for trial in study.trials] == pytest.approx(scores)
    assert [pair.scenario for pair in results] == ["test-1", "test-3"]
    assert {pair.result.settings["prior"] for pair in results} == {PRIORS[np.argmin(scores)]}


@pytest.mark.parametrize(
    "search", [{"sampler": "tpe", "trials": 10, "prune": True}, {"refine": 2, "prune": True}]
)
def test_the_test_scenarios_have_no_say_in_the_setting(search, tmp_path):
    learners = [{"learner": "posterior", "prior": {"low": 0.01, "high": 100}}]
    studies = [
        computed_here(
            SWEEP | {"learners": learners, "search": search, "scenarios": [test]}, tmp_path / test["name"]
        ).finished[0]
        for test in TESTS
    ]
    first, second = ([(each.settings, each.state, each.score) for each in study.trials] for study in studies)
    assert first == second and "pruned" in {state for _, state, _ in first}


def test_signed_regret_is_tuned_by_the_mean_percentage_gap(tmp_path):
    def rule(stage, stock, level=0):
        return max(0, level - stock)

    tuning = [each | {"evaluation": "simulation", "against": "best_base_stock"} for each in TUNING]
    driver = computed_here(
        SWEEP | {"tuning_scenarios": tuning, "learners": [{"learner": rule, "level": [3, 6]}]}, tmp_path
    )
    gaps = []
    for pair in driver.searches[0].study.tuning:
        run = exobench.simulate(pair.scenario, rule, {"level": 3}, episodes=15, seeds=12, purpose="tuning")
        gaps.append(100 * (run.values.mean() / run.baseline.value - 1))
    assert driver.finished[0].trials[0].score == pytest.approx(np.mean(gaps))


def test_changing_the_last_periods_of_a_file_changes_no_tuned_setting(tmp_path):
    demand = np.random.default_rng(0).poisson(6, 30)
    learners = [
        {"learner": name, **({"prior": [0.01, 1]} if name == "posterior" else {})}
        for name, kind in built_in_learners().items()
        if not kind.on_steps().needs_graph
        and (name == "posterior" or any(each.grid for each in kind.parameters.values()))
    ]
    found = []
    for name, ending in [("plain", demand[24:]), ("huge", [10**9, 0, 0, 10**6, 1, 1])]:
        rows = [f"2024-01-{day + 1:02},{sold}" for day, sold in enumerate([*demand[:24], *ending])]
        (tmp_path / f"{name}.csv").write_text("\n".join(["date,sold", *rows]))
        replay = {"replay": str(tmp_path / f"{name}.csv"), "column": "sold", "test_from": "2024-01-17"}
        scenario = {"problem": "inventory", "holding_cost": 1, "lost_sales_cost": 4, "demand": replay}
        sweep = {"scenarios": [scenario], "learners": learners, "search": {"sampler": "random", "trials": 3}}
        pairs = computed_here(sweep, tmp_path / name).finished
        found.append(
            {
                pair.learner: (pair.result.settings, [(each.settings, each.score) for each in pair.trials])
                for pair in pairs
            }
        )
        assert all(pair.result.estimate for pair in pairs)
    assert found[0] == found[1] and len(found[0]) == 5


def test_a_tuning_scenario_with_a_reported_law_gets_a_warning():
    twin = TESTS[0] | {"name": "twin", "demand": laws.geometric(1, max=9)}
    notes = load_plan(SWEEP | {"tuning_scenarios": [twin], "learners": ["hf-ucrl"]}).sources.notes
    assert "Warning: a tuning scenario has the law of test-1, which flatters tuned learners." in notes
