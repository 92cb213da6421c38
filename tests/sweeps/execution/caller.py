"""A program with settings of its own, whose first start of Ray times out. It asserts as it goes."""

import logging
import os
import signal
import sys
from pathlib import Path

import psutil
import ray
from ray._private import ray_constants

from sweeps.execution import cluster
from sweeps.execution.cluster import head


def settings():
    loggers = logging.getLogger(), logging.getLogger("ray")
    return (
        [(each.level, [(handler, handler.formatter) for handler in each.handlers]) for each in loggers],
        dict(os.environ),
        dict(vars(ray_constants)),
        signal.getsignal(signal.SIGTERM),
        Path.cwd(),
    )


def surroundings():
    return Path.home(), Path(os.environ["DATA"]).read_text(), str(Path.cwd()) in sys.path


def allow_time_from_now_on(message):
    print(message)
    del os.environ["RAY_gcs_server_port_wait_time_s"]  # noqa: SIM112


logging.basicConfig(level=logging.INFO)
logging.getLogger("ray").setLevel(logging.WARNING)
before = settings()
os.environ["RAY_gcs_server_port_wait_time_s"] = "0"  # noqa: SIM112
head.say = allow_time_from_now_on
with cluster.connected(None, 1, 0, Path("ray-logs")) as workers:
    assert cluster.is_head_started_here()
    assert workers == 1 and ray.cluster_resources()["CPU"] == cluster.usable_cores()
    assert ray.get(ray.remote(surroundings).remote()) == (Path.home(), "found", False)
    with_variable = ray.remote(runtime_env={"env_vars": {"DATA": "set"}})(lambda: os.environ["DATA"])
    assert ray.get(with_variable.remote()) == "set"  # which takes the node's agent
    started = psutil.Process().children(recursive=True)
    assert not [
        each for each in started if "dashboard.py" in " ".join(each.cmdline())
    ]  # it probes the clouds
    connections = [connection for each in started for connection in each.net_connections()]
    assert {each.laddr.ip.removeprefix("::ffff:") for each in connections} == {"127.0.0.1"}

    with cluster.connected("127.0.0.1:9", 3, 0, Path("ray-logs")) as workers:  # to this, ours is the caller's
        assert workers == 3
    assert ray.get(ray.put("still up")) == "still up"
assert settings() == before and not ray.is_initialized()
assert not psutil.Process().children() and not cluster.is_head_started_here()
