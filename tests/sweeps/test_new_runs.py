"""Large problems, continuing runs, backtests and shared tuning, from Ray to MLflow and the report."""

import json
import shutil

import numpy as np
import pytest

import tracking
from tests.commands import ROOT, exobench, mlflow_client, mlflow_runs, rows, started, studies, wait_for

pytestmark = pytest.mark.ray

SWEEP = """
name: small
episodes: 4
seeds: 3
paths: 50
scenarios:
  - {name: slow, problem: inventory, horizon: 14, lead_time: 8, holding_cost: 1, lost_sales_cost: 9,
     demand: {poisson: 5}, against: best_capped_base_stock}
  - {name: long, problem: inventory, periods: 2000, update_every: 20, holding_cost: 1, lost_sales_cost: 4,
     demand: {poisson: 3}, feedback: censored}
  - {problem: "reservoir.py:reservoir", horizon: 5}
  - {name: till, problem: inventory, holding_cost: 1, lost_sales_cost: 4,
     demand: {replay: bakery.csv, column: qty, where: {item: rye}, sum_by: date,
              test_from: 2024-05-15, to: 2024-06-15,
              known_ahead: [market_day]}}
tuning_scenarios:
  - {name: other, problem: inventory, horizon: 3, holding_cost: 1, lost_sales_cost: 4,
     demand: {geometric: 2, max: 9}}
learners:
  - plug-in
  - no-feedback
  - {learner: kaplan-meier, optimism: [0.5, 4]}
  - {learner: kaplan-meier, name: each, optimism: [0.5, 4], tune_on: each}
  - "tabular.py:Tabular"
"""
TABULAR = """
import numpy as np, exobench
class Tabular(exobench.Learner):
    def policy(self):
        return np.zeros((self.model.horizon, self.model.n_states), int)
    def observe(self, episode): ...
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    home = tmp_path_factory.mktemp("new")
    for name in ("reservoir.py", "bakery.csv"):
        shutil.copy(ROOT / "examples" / name, home)
    (home / "tabular.py").write_text(TABULAR)
    (home / "s.yaml").write_text(SWEEP)
    done = exobench("run", "s.yaml", "--out", "one", "--workers", 1, cwd=home)
    (home / "said.txt").write_text(" ".join((done.stdout + done.stderr).split()))
    return home


def test_the_terminal_names_baselines_and_says_what_was_left_out(home):
    said = (home / "said.txt").read_text()
    assert "Left out Tabular on slow, reservoir and till: it asks for model.n_states" in said
    assert "Simulated, since tables would not fit: slow and reservoir" in said
    for words in (
        "Best policy found",
        "in hindsight",
        "understate demand",
        "in advance: market_day",
        "One setting",
    ):
        assert words in said
    assert json.loads((home / "one/format.json").read_text())["format_version"] == 2


def test_the_summary_has_the_baselines_and_a_runs_slope(home):
    found = {
        row["scenario"]: row for row in rows(home / "one/summary.csv") if row["learner"] == "no-feedback"
    }
    assert {name: row["baseline"] for name, row in found.items()} == {
        "slow": "best_capped_base_stock",
        "long": "optimal",
        "reservoir": "best_policy_found",
        "till": "best_base_stock_in_hindsight",
    }
    assert found["slow"]["optimal"] == "" and float(found["slow"]["baseline_se"]) > 0
    assert float(found["long"]["slope"]) == pytest.approx(1, abs=0.02)  # a fixed policy that is not optimal
    curves = tracking.load(home / "one").curves("long", "no-feedback")
    assert len(curves) == 3 * 100 and curves.period.max() == 2000


def test_a_backtests_errors_come_from_blocks_of_time(home):
    periods = tracking.load(home / "one").backtests.pivot(index="period", columns="policy", values="cost")
    extra = (periods["plug-in"] - periods["best_base_stock_in_hindsight"]).to_numpy()
    blocks = np.repeat(extra, 10).reshape(10, -1).mean(axis=1)
    results = tracking.load(home / "one").summary.set_index(["scenario", "learner"]).loc["till", "plug-in"]
    assert (
        results.average_se == pytest.approx(blocks.std(ddof=1) / 10**0.5, rel=0.2) and results.average_se > 0
    )
    assert (home / "one/figures/till/timeline.pdf").exists()


def test_optuna_and_mlflow_show_the_shared_study(home):
    assert "tuning scenarios / kaplan-meier" in studies(home / "one")
    runs = {run.info.run_name: run for run in mlflow_runs(home / "one")}
    chosen = runs["tuning scenarios / kaplan-meier"].data.tags["tuned"]
    assert chosen == runs["long / kaplan-meier"].data.tags["tuned"] != ""
    history = mlflow_client(home / "one").get_metric_history(runs["long / plug-in"].info.run_id, "regret")
    assert max(point.step for point in history) == 2000
    assert not any(name.startswith("slow / Tabular") for name in runs)


def test_two_workers_and_a_kill_give_the_same_results_and_a_resume_computes_nothing(home):
    command = "run", home / "s.yaml", "--out", home / "two", "--workers", 2
    with started(*command) as sweep:
        wait_for(lambda: len(list((home / "two/trials").glob("*.npz"))) > 3)
        sweep.process.kill()
    exobench(*command)
    assert (home / "two/summary.csv").read_text() == (home / "one/summary.csv").read_text()
    said = exobench(*command).stderr
    assert "Every trial is done already" in said and "Computing" not in said


def test_solve_gives_errors_and_a_policy_that_is_a_learner(home):
    (home / "own.yaml").write_text('paths: 200\nscenarios: [{problem: "reservoir.py:reservoir", horizon: 5}]')
    (found,) = json.loads(exobench("solve", "own.yaml", "--json", "--policy", "best.npz", cwd=home).stdout)
    assert found["optimal"] is None and found["bounds"] == {} and found["errors"]["best"] > 0
    assert found["best"] >= found["references"]["best_constant_action"]
    assert "ok: best learns" in exobench("check", "own.yaml", "--learner", "best.npz", cwd=home).stdout
