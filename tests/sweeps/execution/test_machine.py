"""Machines that are not ours: few cores, odd variables, no cache, no locks, and a Ray that fails."""

import errno
import fcntl
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from exobench.errors import InputError
from sweeps.execution import cluster
from sweeps.execution.cluster import cores, head
from tests.commands import ROOT, Background, exobench, started
from tracking.store.folder import Folder


def python(program, *arguments, cwd=None, env=None):
    env = os.environ | {"PYTHONPATH": str(ROOT)} | (env or {})
    command = [sys.executable, "-c", program, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, cwd=cwd, env=env)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_the_cores_are_those_of_the_affinity_and_the_tightest_quota(monkeypatch):
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, [min(allowed)])
    try:
        assert cluster.usable_cores() == 1
    finally:
        os.sched_setaffinity(0, allowed)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(16))
    for quotas, expected in ([], 16), ([32.0, 2.5], 2), ([0.5], 1):
        monkeypatch.setattr(cores, "cgroup_quotas", lambda _, quotas=quotas: quotas)
        assert cluster.usable_cores() == expected


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/", {"cpu.max": "max 100000"}, []),
        ("0::/a/b:c", {"a/b:c/cpu.max": "400000 100000", "a/cpu.max": "150000 100000"}, [4, 1.5]),
        (
            "4:cpu,cpuacct:/docker/x",
            {"cpu/cpu.cfs_quota_us": "150000", "cpu/cpu.cfs_period_us": "50000"},
            [3],
        ),
        ("4:cpu:/\n3:cpuset:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, []),
    ],
)
def test_quotas_are_read_from_both_versions_of_cgroups(membership, files, expected, tmp_path):
    files = {"proc/self/cgroup": membership} | {f"sys/fs/cgroup/{name}": files[name] for name in files}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert list(cores.cgroup_quotas(tmp_path)) == expected


def test_help_needs_none_of_the_signals_that_windows_lacks():
    program = "import signal; del signal.SIGALRM, signal.SIGHUP, signal.SIGKILL, signal.setitimer\n"
    assert "--address" in python(program + "from sweeps.cli import main; main()", "run", "--help")


def test_a_report_is_written_whatever_matplotlibs_variables_say(moved, tmp_path):
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nbackend: module://absent\nsavefig.dpi: 1")
    figures = {path: path.read_bytes() for path in moved.glob("figures/*.png")}
    exobench("report", moved, env={"MPLBACKEND": "absent", "MATPLOTLIBRC": str(tmp_path)})
    assert figures and all(path.read_bytes() == figures[path] for path in figures)


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK])
def test_a_file_system_without_locks_is_refused(number, tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(fcntl, "flock", refuse)
    with pytest.raises(InputError, match="has no file locks"), Folder(tmp_path).claimed():
        pass


@pytest.mark.parametrize("given", [None, "auto"])
@pytest.mark.parametrize("address", ["http://127.0.0.1:8265", "127.0.0.1:9", "slurm"])
def test_a_message_about_an_address_names_its_variable(given, address, tmp_path, monkeypatch):
    monkeypatch.delenv("SLURM_JOB_ID", raising=False)
    monkeypatch.setenv("RAY_ADDRESS", address)
    with pytest.raises(InputError, match="from RAY_ADDRESS"), cluster.connected(given, 1, 0, tmp_path):
        pass
    with pytest.raises(InputError) as refusal, cluster.connected(address, 1, 0, tmp_path):
        pass
    assert address in str(refusal.value) and "RAY_ADDRESS" not in str(refusal.value)


def test_the_object_store_is_one_that_ray_allows_on_macos(tmp_path, monkeypatch):
    from ray._private.services import determine_plasma_store_config

    monkeypatch.setattr(sys, "platform", "darwin")
    with pytest.raises(ValueError, match="Mac"):
        determine_plasma_store_config(2**31 + 1, str(tmp_path))
    assert determine_plasma_store_config(head.object_store_bytes(2**32), str(tmp_path))[-1] == 2**31


@pytest.mark.ray
def test_a_slow_start_is_tried_again_and_the_callers_settings_reach_workers_and_stay(tmp_path):
    (tmp_path / "data.txt").write_text("found")
    env = {"DATA": "data.txt", "HOME": str(tmp_path / "home"), "RAY_AUTH_MODE": "disabled"}
    with Background([sys.executable, "-P", Path(__file__).with_name("caller.py")], env, tmp_path) as caller:
        assert "Ray did not start" in caller.finish()
        assert not list(caller.temporary.glob("ray*"))
    assert len(list(tmp_path.glob("ray-logs/*/gcs_server.*"))) >= 1
    assert not (tmp_path / "home").exists()


@pytest.mark.ray
def test_a_ray_that_never_starts_is_a_clear_error(tmp_path):
    env = {"RAY_gcs_server_port_wait_time_s": "0"}
    message = exobench("run", "quickstart", "--out", "out", cwd=tmp_path, env=env, status=1).stderr
    kept = list(tmp_path.glob("out/ray-logs/*"))
    assert len(kept) == 3 and all(str(folder) in message for folder in kept)
    assert message.endswith("To resume, run: exobench run quickstart --out out\n")


def test_a_dead_head_ends_in_the_command_that_resumes(probe, tmp_path):
    sweep, out = probe.write_sweep(tmp_path), tmp_path / "my results"
    probe.hold(1)
    with started("run", sweep, "--out", out, "--workers", 1) as running:
        running.wait_until(probe.starts)
        for process in psutil.Process(running.process.pid).children():
            if process.name() in ("gcs_server", "raylet"):
                process.kill()
        message = running.finish(status=1)
        assert not list(running.temporary.glob("ray*"))
    assert "Error: Ray's head at 127.0.0.1:" in message and "Traceback" not in message
    assert f"To resume, run: exobench run {sweep} --out '{out}' --workers 1" in message
    assert any(out.glob("ray-logs/*/gcs_server.out"))
