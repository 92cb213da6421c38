"""What can go wrong on one machine. Each fault is real: a signal, a damaged file, a full disk."""

import os
import signal
import subprocess

import psutil
import pytest
from optuna.trial import TrialState

import sweeps
from exobench import InputError
from tests.commands import (
    assert_as_undisturbed,
    exobench,
    mlflow_client,
    mlflow_runs,
    rows,
    started,
    studies,
)
from tracking.store.files import read_arrays
from tracking.store.folder import Folder


def finished_files(folder):
    return {path.name: path.stat().st_mtime_ns for path in (folder / "trials").glob("*.npz")}


def test_a_killed_actor_and_a_second_sweep_change_nothing(probe, undisturbed, tmp_path):
    command = "run", probe.write_sweep(tmp_path), "--out", tmp_path / "out", "--workers", 2
    probe.hold(2)
    with started(*command) as first:
        first.wait_until(lambda: probe.starts(2))
        assert "another sweep is using" in exobench(*command, status=2).stderr
        victim = probe.starts(2)[0][1]
        os.kill(victim, signal.SIGKILL)
        probe.release()
        first.finish()
    assert probe.starts(2)[-1][1] != victim
    assert_as_undisturbed(tmp_path / "out", undisturbed)


def test_a_sweep_stopped_in_every_way_resumes_and_repeats_nothing(probe, undisturbed, tmp_path):
    out = tmp_path / "out"
    command = "run", probe.write_sweep(tmp_path), "--out", out, "--workers", 1
    stops = [
        (signal.SIGKILL, lambda: (out / "format.json").exists()),  # while it starts
        (signal.SIGINT, lambda: probe.starts(2)),
        (signal.SIGTERM, lambda: probe.starts(3)),
        (signal.SIGKILL, lambda: probe.starts(4)),
    ]
    for held, (number, moment) in enumerate(stops, start=1):
        probe.release()
        probe.reset()
        probe.hold(held)
        with started(*command) as sweep:
            sweep.wait_until(moment)
            (os.killpg if number == signal.SIGINT else os.kill)(sweep.process.pid, number)  # as Ctrl-C does
            output = sweep.finish(-9 if number == signal.SIGKILL else 130)
            if number != signal.SIGKILL:
                assert "same command again to resume" in output and "Traceback" not in output
                assert not psutil.wait_procs(sweep.family(), timeout=10)[1]
        assert {order for order, *_ in probe.starts()} <= {held - 1, held}
    probe.release()

    with started(*command) as sweep:  # and once more, while it publishes
        sweep.wait_until(lambda: (out / "report.html").exists())
        for process in sweep.family():
            process.kill()
    before = finished_files(out)
    exobench(*command)
    assert finished_files(out) == before
    assert_as_undisturbed(out, undisturbed)


def test_a_truncated_file_is_recomputed_and_a_deleted_experiment_comes_back(
    probe, moved, undisturbed, tmp_path
):
    damaged = moved / rows(moved / "summary.csv")[0]["file"]
    damaged.write_bytes(damaged.read_bytes()[:-50])
    assert "missing or damaged" in exobench("policy", moved, "inventory-2", "plug-in", status=2).stderr
    client = mlflow_client(moved)
    client.delete_experiment(client.get_experiment_by_name("small").experiment_id)
    assert "Computed 1 trial," in exobench("run", probe.write_sweep(tmp_path), "--out", moved).stderr
    before = read_arrays(undisturbed / "trials" / damaged.name)
    assert read_arrays(damaged)["values"].tolist() == before["values"].tolist()
    assert_as_undisturbed(moved, undisturbed)


def test_only_new_work_runs_and_stale_runs_are_not_shown(probe, moved, tmp_path):
    sweep, before = probe.write_sweep(tmp_path), finished_files(moved)
    sweep.write_text(sweep.read_text().replace("- plug-in", "- random"))
    (tmp_path / "data" / "smallest.txt").write_text("3")
    (moved / "record" / "notes.txt").write_text("mine")
    assert (
        "Computed 6 trials" in exobench("run", sweep, "--out", moved).stderr
    )  # random, and the probe's five
    assert finished_files(moved).items() > before.items()
    summary = {row["learner"]: row for row in rows(moved / "summary.csv")}
    assert set(summary) == {"random", "hf-ucrl", "probe"}
    results = {
        run.data.params["learner"]: run for run in mlflow_runs(moved) if run.data.tags["kind"] == "result"
    }
    assert len(mlflow_runs(moved)) == 13
    assert {name: run.data.metrics["regret_mean"] for name, run in results.items()} == pytest.approx(
        {name: float(row["regret_mean"]) for name, row in summary.items()}
    )
    assert [(moved / "record" / name).read_text() for name in ("notes.txt", "data/smallest.txt")] == [
        "mine",
        "3",
    ]
    assert "plug-in" not in (moved / "tables" / "final.md").read_text()


def test_a_learner_that_raises_or_returns_nan_fails_only_its_trial(odd):
    trials = [row for row in rows(odd / "trials.csv") if row["scenario"] == "../x"]
    assert [row["state"] for row in trials] == ["failed", "failed", "complete"]
    assert trials[0]["error"] == "flaky.py, line 12: ZeroDivisionError: division by zero"
    assert "policy() returned NaN" in trials[1]["error"]
    summary = {row["learner"]: row for row in rows(odd / "summary.csv") if row["scenario"] == "../x"}
    assert (summary["flaky"]["mode"], summary["flaky"]["state"]) == ("fine", "complete")
    assert (summary["broken"]["state"], summary["broken"]["final_mean"]) == ("failed", "")
    states = [trial.state for trial in studies(odd)["../x / flaky"].trials]
    assert states == [TrialState.FAIL, TrialState.FAIL, TrialState.COMPLETE]
    failed = [run for run in mlflow_runs(odd, "../odd") if run.info.status == "FAILED"]
    assert len(failed) == 3 * 3 and all(run.data.tags["error"] for run in failed)


def test_a_failure_is_logged_and_one_command_repeats_it_under_the_debugger(odd):
    (pair,) = Folder(odd).finished_manifest().pairs_of("../x", "flaky")
    failed, _, fine = pair.trials
    log = (odd / failed.log).read_text()
    assert 'File "flaky.py", line 12, in policy' in log and "In seed 0, episode 1." in log
    assert not fine.log and sweeps.debug(odd, fine.key)
    with started("debug", odd, failed.key) as debugger:
        debugger.process.stdin.write(b"p self.mode, shape\nquit\n")
        debugger.process.stdin.flush()
        assert "seed 0." in debugger.finish(1) and "('raises', (2, " in debugger.output
    with pytest.raises(InputError, match="there is no trial 'abc'"):
        sweeps.debug(odd, "abc")


def test_a_learner_that_kills_its_worker_fails_only_its_trial(probe, tmp_path):
    sweep = probe.write_sweep(tmp_path, "seeds: 1\nscenarios: [inventory-2]\nlearners: ['probe.py:Probe']")
    (tmp_path / "probe.py").write_text(
        (tmp_path / "probe.py")
        .read_text()
        .replace("self.least = ", "self.order == 3 and os._exit(print('bye') or 1); self.least = ")
    )
    exobench("run", sweep, "--out", tmp_path / "out", status=1)
    errors = [row["error"] for row in rows(tmp_path / "out" / "trials.csv")]
    assert [bool(error) for error in errors] == [
        False,
        False,
        True,
        False,
    ] and "worker process died" in errors[2]
    assert len(probe.starts(3)) == 5
    assert [log.read_text()[:4] for log in (tmp_path / "out" / "logs").iterdir()] == ["bye\n"]


def test_a_full_disk_is_a_clear_error_and_earlier_results_stay_whole(probe, undisturbed, tmp_path):
    private = ["unshare", "--mount", "--map-root-user"]
    disk, out = tmp_path / "disk", tmp_path / "out"
    disk.mkdir()
    mount = f"mount -t tmpfs -o size=16k none {disk}"
    if subprocess.run(" ".join([*private, mount]), shell=True, capture_output=True).returncode:
        pytest.skip("cannot mount a small file system here")
    # Four result files fit. They are copied out before the mount ends.
    script = (
        f'{mount} && mkdir {out} && cp {undisturbed}/format.json {out} && ln -s {disk} {out}/trials && "$@"; '
    )
    script += f"status=$?; rm {out}/trials; cp -r {disk} {out}/trials; exit $status"
    command = "run", probe.write_sweep(tmp_path), "--out", out
    done = exobench(*command, status=1, prefix=[*private, "sh", "-c", script, "sh"])
    assert "No space left on device. Earlier results are whole" in done.stderr
    kept = list((out / "trials").iterdir())
    assert kept and all(read_arrays(path) for path in kept)
    exobench(*command)
    assert_as_undisturbed(out, undisturbed)
