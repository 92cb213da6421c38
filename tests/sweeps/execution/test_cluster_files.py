"""The files for `ray up`. Only the SSH one has been run, so the AWS one must do as it does."""

import shutil
import subprocess
import tomllib

import pytest
import ray
import yaml
from packaging.requirements import Requirement
from packaging.version import Version
from ray.autoscaler._private.command_runner import SSHCommandRunner
from ray.autoscaler._private.util import prepare_config, validate_config

from tests.commands import ROOT

AWS, SSH = (
    yaml.safe_load((ROOT / name).read_text()) for name in ("ray_cluster.yaml", "ray_cluster_ssh.yaml")
)


def test_the_files_differ_only_in_what_the_provider_needs():
    assert {key for key in SSH if SSH[key] != AWS[key]} == {"provider", "auth", "head_setup_commands"}


@pytest.mark.parametrize("file", [AWS, SSH], ids=["aws", "ssh"])
def test_a_file_passes_rays_validator_and_opens_nothing(file):
    config = prepare_config(file)
    assert config["auth_mode"] == "token" and "security_group" not in config["provider"]
    if Version(ray.__version__) < Version("2.61"):  # the files ask for 2.61, which knows this key
        del config["auth_mode"]
    validate_config(config)
    assert "0.0.0.0" not in str(config) and "ray-wheels" not in str(config)  # from Ray's defaults


def test_aws_nodes_have_a_named_image_and_a_supported_version_of_ray():
    head, worker = (AWS["available_node_types"][name]["node_config"] for name in ("head", "worker"))
    assert head["ImageId"] == worker["ImageId"] and worker["InstanceMarketOptions"]["MarketType"] == "spot"
    needed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    version = AWS["docker"]["image"].partition(":")[2].partition("-")[0]
    assert version in Requirement(next(each for each in needed if each.startswith("ray"))).specifier
    assert f"ray[default]=={version}" in AWS["setup_commands"][0]


@pytest.mark.skipif(not shutil.which("rsync"), reason="needs rsync")
def test_results_are_downloaded_and_not_uploaded(tmp_path):
    def copied(source):
        filters = SSHCommandRunner._create_rsync_filter_args(None, options=AWS)
        return subprocess.check_output(["rsync", "--list-only", "-r", *filters, source], text=True)

    for name in ("home/results/paper/summary.csv", "clone/results/paper/summary.csv", "clone/README.md"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    shutil.copy(ROOT / ".gitignore", tmp_path / "clone")
    assert "summary.csv" in copied(tmp_path / "home/results")
    uploaded = copied(f"{tmp_path}/clone/")
    assert "README.md" in uploaded and "summary.csv" not in uploaded
