"""An undisturbed sweep, on the real Ray, Optuna and MLflow."""

import json
import re

import numpy as np
import optuna
import pytest
from optuna.trial import TrialState

import exobench as core
import sweeps
from tests.commands import ROOT, assert_as_undisturbed, exobench, free_port, mlflow_runs, rows, studies
from tracking.store.folder import Folder

OPTIMUM = 7.623215  # of inventory-2


def test_two_workers_give_what_one_gave(probe, undisturbed, tmp_path):
    exobench("run", probe.write_sweep(tmp_path), "--workers", 2, cwd=tmp_path)
    assert_as_undisturbed(tmp_path / "results" / "small", undisturbed)
    assert len({pid for _, pid, *_ in probe.starts()}) <= 2


def test_the_summary_is_that_of_the_chosen_settings_on_fresh_seeds(undisturbed):
    row = next(row for row in rows(undisturbed / "summary.csv") if row["learner"] == "hf-ucrl")
    tuning = [trial for trial in rows(undisturbed / "trials.csv") if trial["learner"] == "hf-ucrl"]
    winner = min((t for t in tuning if t["state"] == "complete"), key=lambda t: float(t["regret_mean"]))
    assert (len(tuning), row["scale"], row["objective"], row["seeds"]) == (5, winner["scale"], "cost", "10")

    settings = {"scale": float(row["scale"]), "ridge": 0.1}
    values = core.simulate(core.scenario("inventory-2"), "hf-ucrl", settings, episodes=30, seeds=10).values
    regret = (values - OPTIMUM).sum(axis=1)
    expected = {
        "final_mean": values[:, -1].mean(),
        "final_se": values[:, -1].std(ddof=1) / np.sqrt(10),
        "gap_percent": 100 * (values[:, -1].mean() / OPTIMUM - 1),
        "regret_mean": regret.mean(),
        "regret_se": regret.std(ddof=1) / np.sqrt(10),
        "effective_dimension": 11,
    }
    assert {key: float(row[key]) for key in expected} == pytest.approx(expected, abs=1e-4)
    assert row["regret_mean"] != winner["regret_mean"]


def test_the_final_table_goes_to_standard_output(undisturbed):
    printed = (undisturbed.parent / "stdout.txt").read_text()
    assert re.search(r"Optimal policy +7\.62\d* *\n", printed)
    assert re.search(r"plug-in † +\d\.\d+ ± \d\.\d+ \(\d+\.\d%\)", printed)
    assert printed.index("Score") < printed.index("Final cost") < printed.index("As good")
    assert "Computed" not in printed


def test_each_tuned_pair_has_a_study(undisturbed):
    found = studies(undisturbed)
    assert set(found) == {"inventory-2 / hf-ucrl", "inventory-2 / probe"}
    probe = found["inventory-2 / probe"]
    assert [trial.params["order"] for trial in probe.trials] == [1, 2, 3, 4]
    assert probe.trials[0].state == TrialState.PRUNED  # it orders 5 or 6, and 8 is best


def test_optuna_dashboard_reads_the_journal(undisturbed):
    from optuna_dashboard._storage_url import get_storage

    assert len(get_storage(str(undisturbed / "optuna.journal")).get_all_studies()) == 2


def test_a_moved_folder_resumes_from_its_own_record_without_ray(moved, undisturbed):
    assert json.loads((moved / "format.json").read_text())["format_version"] == 1
    before = {run.info.run_id for run in mlflow_runs(moved)}
    (moved / "report.html").unlink()
    (moved / "optuna.journal").write_bytes((moved / "optuna.journal").read_bytes()[:-20])
    done = exobench("run", moved / "record" / "sweep.yaml", "--out", moved, "--address", "127.0.0.1:9")
    assert "Every trial is done already" in done.stderr
    assert_as_undisturbed(moved, undisturbed)
    assert {run.info.run_id for run in mlflow_runs(moved)} == before
    assert (moved / "report.html").read_bytes() == (undisturbed / "report.html").read_bytes()


def test_a_dry_run_counts_trials_and_writes_nothing(probe, moved, tmp_path):
    sweep = probe.write_sweep(tmp_path)
    fresh = exobench("run", sweep, "--dry-run", cwd=tmp_path).stdout
    assert "12 trials to run, 0 already done" in fresh and " GB" in fresh
    assert not (tmp_path / "results").exists()
    sweep.write_text(sweep.read_text().replace("- plug-in", "- plug-in\n  - ucrl"))
    assert "14 trials to run, 12 already done" in exobench("run", sweep, "--dry-run", "--out", moved).stdout


def test_help_and_list_load_no_heavy_library():
    for command in ("--help", "list"):
        done = exobench(command, env={"PYTHONPROFILEIMPORTTIME": "1"})
        assert not re.search(r"\| +(numba|ray|optuna|mlflow|pandas|scipy|matplotlib)$", done.stderr, re.M)
    assert all(name in done.stdout for name in ("paper", "inventory-wide", "posterior", "reduce_rank"))


def test_the_version_and_counts_of_one(tmp_path):
    assert exobench("--version").stdout == f"exobench {core.__version__}\n"
    (tmp_path / "one.yaml").write_text("scenarios: [inventory-2]\nlearners: [random]")
    assert exobench("check", "one.yaml", cwd=tmp_path).stdout.endswith("has 1 pair and 1 trial\n")


def test_inspect_prints_json_for_a_scenario_and_for_a_sweep():
    (facts,) = json.loads(exobench("inspect", "inventory-1", "--json").stdout)
    assert (facts["name"], facts["best_base_stock_level"], facts["effective_dimension"]) == (
        "inventory-1",
        9,
        9,
    )
    assert facts["optimal"] == pytest.approx(110.889668, abs=1e-5)
    assert "help-desk" in exobench("inspect", ROOT / "examples" / "own.yaml").stdout


def test_bad_input_exits_with_2_before_ray_is_loaded(tmp_path):
    (tmp_path / "big.yaml").write_text(
        "scenarios: [{base: inventory-1, lead_time: 12, tables: true}]\nlearners: [ucrl]"
    )
    done = exobench("run", "big.yaml", status=2, cwd=tmp_path, env={"PYTHONPROFILEIMPORTTIME": "1"})
    assert "Error: big.yaml: scenarios[0]: too large for memory" in done.stderr
    assert not re.search(r"\| +ray$", done.stderr, re.M)
    assert not (tmp_path / "results").exists()


def test_a_folder_with_someone_elses_files_is_refused(tmp_path):
    (tmp_path / "summary.csv").write_text("mine")
    assert (
        "summary.csv would be overwritten"
        in exobench("run", "quickstart", "--out", tmp_path, status=2).stderr
    )
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]


QUICK = """
import os
import numpy as np
import exobench

class Quick(exobench.Learner):
    parameters = {"n": exobench.Parameter(0, grid=range(112))}

    def policy(self):
        if self.n == 108:
            os._exit(1)
        self.log("n", self.n)
        return np.full((self.model.horizon, self.model.n_states), self.n % 11)

    def observe(self, episode):
        if self.n == 109:
            print("hello")
"""


@pytest.mark.ray
def test_quick_trials_share_calls_and_a_crash_among_them_fails_only_its_own(tmp_path, capfd):
    (tmp_path / "quick.py").write_text(QUICK)
    sweep, verbosity = (
        {"episodes": 2, "seeds": 1, "scenarios": ["inventory-2"]},
        optuna.logging.get_verbosity(),
    )
    outcome = sweeps.run(sweep, tmp_path / "out", workers=1, learners=[f"{tmp_path}/quick.py:Quick"])
    assert (outcome.failed, optuna.logging.get_verbosity()) == (1, verbosity)
    folder = Folder(outcome.folder)
    (pair,) = folder.finished_manifest().pairs
    crashed = pair.trials.pop(108)
    assert "worker process died" in crashed.error and pair.result.settings == {"n": 8}
    for trial in pair.trials:
        assert folder.read_trial(trial.key)["logged/n"].tolist() == [[trial.settings["n"]] * 2]
    assert [
        (trial.settings["n"], (folder.path / trial.log).read_text()) for trial in pair.trials if trial.log
    ] == [(109, "hello\nhello\n")]
    said = capfd.readouterr().err
    assert f"sweeps.debug({str(folder.path)!r}, {crashed.key!r}, sweep)" in said and "1 trial printed" in said


@pytest.mark.ray
def test_the_manifest_and_the_journal_are_there_before_ray(tmp_path):
    with pytest.raises(core.InputError, match="nothing answers"):
        sweeps.run("quickstart", tmp_path, address=f"127.0.0.1:{free_port()}")
    assert Folder(tmp_path).manifest().name == "quickstart"
    assert [study.trials for name, study in studies(tmp_path).items() if name.endswith("/ hf-ucrl")][:1] == [
        []
    ]
