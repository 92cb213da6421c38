"""A real Ray cluster of two nodes, and a real MLflow server, all on loopback."""

import re
import shutil
import sys
from pathlib import Path

import pytest

from tests.commands import (
    Background,
    assert_as_undisturbed,
    exobench,
    free_port,
    mlflow_client,
    mlflow_runs,
    mlflow_server,
    started,
    wait_for,
)

PASSWORD = "s3cret-w0rd"
CLUSTER = {
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_AUTH_MODE": "token",
    "RAY_AUTH_TOKEN": "0123abcd" * 8,
}


class Nodes(Background):
    asked = 0

    def read(self, word):
        self.wait_until(lambda: re.search(rf"^{word} .*\n", self.output, re.M))
        return re.search(rf"^{word} (.*)", self.output, re.M)[1]

    def ask(self, command):
        self.process.stdin.write(f"{command}\n".encode())
        self.process.stdin.flush()
        self.asked += 1
        return self.read(f"answer-{self.asked - 1}")


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    home = tmp_path_factory.mktemp("home")
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # so that Ray probes no cloud metadata address
    private = {"HOME": str(home), "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9", "PYTHONPATH": ""}
    quick = {"RAY_health_check_period_ms": "1000", "RAY_health_check_initial_delay_ms": "1000"}
    with Nodes(
        [sys.executable, "-P", Path(__file__).with_name("nodes.py")], CLUSTER | private | quick, home
    ) as cluster:
        yield cluster


def test_a_sweep_survives_nodes_and_a_server_that_come_and_go(nodes, probe, undisturbed, tmp_path):
    inputs, out, port = tmp_path / "inputs", tmp_path / "out", free_port()
    inputs.mkdir()
    server_uri = f"http://127.0.0.1:{port}"
    options = "--out", out, "--tracking-uri", f"http://me:{PASSWORD}@127.0.0.1:{port}"
    env = CLUSTER | {"RAY_ADDRESS": nodes.read("address")}
    probe.hold(1, 2, 3, 4)
    with (
        mlflow_server(tmp_path, port) as server,
        started("run", probe.write_sweep(inputs), *options, env=env) as sweep,
    ):
        sweep.wait_until(probe.starts)
        shutil.rmtree(inputs)  # no node has the plug-in, its module or its data now
        wait_for(lambda: float(nodes.ask("demand")) >= 3)  # the autoscaler is told of the waiting trials

        late = nodes.ask("add")
        sweep.wait_until(lambda: late in {node for _, _, node, _ in probe.starts()})
        nodes.ask("kill")
        spare = nodes.ask("add")
        sweep.wait_until(lambda: spare in {node for _, _, node, _ in probe.starts()})

        wait_for(lambda: mlflow_runs(server_uri))
        for process in server.family():
            process.kill()
        probe.release()
        output = sweep.finish(status=1)
    assert re.search("on [23] nodes", output)  # the killed one may have finished another learner's trial
    assert f"Not all results are published to {server_uri}" in output
    assert all("runtime_resources" in package for *_, package in probe.starts())  # not the installed one
    assert (out / "summary.csv").read_bytes() == (undisturbed / "summary.csv").read_bytes()

    again = "run", out / "record" / "sweep.yaml", *options
    output += exobench(*again, status=1).stderr  # the server is still down
    with mlflow_server(tmp_path, port):
        output += exobench(*again).stderr
        assert_as_undisturbed(out, undisturbed, tracking=server_uri)
        summary = next(run for run in mlflow_runs(server_uri) if run.info.run_name == "summary")
        artifacts = {each.path for each in mlflow_client(server_uri).list_artifacts(summary.info.run_id)}
    assert {"report.html", "summary.csv", "tables", "figures", "record"} <= artifacts
    written = [path for folder in (out, nodes.temporary) for path in folder.rglob("*") if path.is_file()]
    assert any(path.name == "gcs_server.out" for path in written)
    assert PASSWORD not in output and not [path for path in written if PASSWORD.encode() in path.read_bytes()]


def test_a_wrong_token_is_a_clear_error(nodes, tmp_path):
    wrong = CLUSTER | {"RAY_AUTH_TOKEN": "f" * 64}
    done = exobench(
        "run", "quickstart", "--address", nodes.read("address"), status=2, cwd=tmp_path, env=wrong
    )
    assert "the token is wrong or missing" in done.stderr


def test_a_wrong_address_is_a_clear_error_and_loses_nothing(moved):
    done = exobench("run", "quickstart", "--out", moved, "--address", f"127.0.0.1:{free_port()}", status=2)
    assert "nothing answers at the Ray address" in done.stderr
    assert "probe" in (moved / "summary.csv").read_text()
