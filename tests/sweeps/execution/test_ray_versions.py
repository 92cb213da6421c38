"""A release of Ray that renames a private name, and the variables that Ray needs as it is imported."""

import re
import sys

import pytest

from exobench.errors import InputError
from sweeps.execution import cluster
from sweeps.execution.cluster import environment, ray_internals
from tests.commands import ROOT, Background

SAFEGUARDS = "start_api_server", "get_dashboard_dependency_error", "ENABLE_RAY_CLUSTER"
FOR_THE_TOKEN = "_config", "AuthenticationTokenLoader"  # Ray 2.58 cannot start without these
WITHOUT_CONVENIENCES = f"""
from pathlib import Path
import psutil, ray
from sweeps.execution import cluster
from sweeps.execution.cluster import ray_internals

find = ray_internals._find
kept = {SAFEGUARDS + FOR_THE_TOKEN}
ray_internals._find = lambda owner, name: find(owner, name if name in kept else "renamed")
with cluster.connected(None, 1, 0, Path("ray-logs")):
    assert ray.get(ray.remote(lambda: 42).remote()) == 42
    started = psutil.Process().children(recursive=True)
    commands = " ".join(word for each in started for word in each.cmdline())
    assert "log_monitor.py" in commands and "dashboard.py" not in commands
    connections = [connection for each in started for connection in each.net_connections()]
    assert {{each.laddr.ip.removeprefix("::ffff:") for each in connections}} == {{"127.0.0.1"}}
"""


def test_private_names_of_ray_are_in_one_module_that_joining_does_not_use():
    private = re.compile(r"\bray(\.\w+)*\._[a-z]|from ray\S* import _")
    files = (ROOT / "sweeps").rglob("*.py")
    assert [path.name for path in files if private.search(path.read_text("utf-8"))] == ["ray_internals.py"]
    for module in ("joining", "session", "environment", "watchdog"):
        assert "ray_internals" not in (ROOT / f"sweeps/execution/cluster/{module}.py").read_text("utf-8")


def test_this_version_of_ray_has_every_convenience():
    for owner, name, _ in ray_internals._conveniences(agent_port=0):
        assert ray_internals._find(owner, name) is not None


@pytest.mark.parametrize("renamed", SAFEGUARDS)
def test_no_node_starts_without_a_safeguard(renamed, tmp_path, monkeypatch):
    find = ray_internals._find
    monkeypatch.setattr(ray_internals, "_find", lambda owner, name: find(owner, name.replace(renamed, "new")))
    monkeypatch.setattr("ray.init", lambda **_: pytest.fail("Ray was started"))
    refusal = pytest.raises(InputError, match="cannot be kept from contacting other machines")
    with refusal, cluster.connected(None, 1, 0, tmp_path):
        pass


@pytest.mark.ray
def test_ray_starts_on_loopback_without_any_convenience(tmp_path):
    with Background([sys.executable, "-c", WITHOUT_CONVENIENCES], cwd=tmp_path) as program:
        program.finish()


@pytest.mark.parametrize(("granted", "expected"), [("2,3", "0,1"), ("GPU-4f2a", "0"), ("NoDevFiles", "")])
def test_amd_gpus_are_numbered_within_those_that_slurm_granted(granted, expected, monkeypatch):
    from ray._private.accelerators import AMDGPUAcceleratorManager as Amd

    monkeypatch.delenv("HIP_VISIBLE_DEVICES", raising=False)
    monkeypatch.setenv("ROCR_VISIBLE_DEVICES", granted)
    with environment.temporary_environment(environment.amd_gpu_variables()):
        assert ",".join(Amd.get_current_process_visible_accelerator_ids()) == expected
    monkeypatch.setenv("HIP_VISIBLE_DEVICES", "1")
    assert environment.amd_gpu_variables() == {}
