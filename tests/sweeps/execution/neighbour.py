"""A second SLURM job. It starts Ray and prints, as JSON, what it had and what it left behind."""

import json
import os
from pathlib import Path

import psutil
import ray

from sweeps.execution import cluster


def values(variable):
    others = [each for each in psutil.process_iter(["environ"]) if each.pid != os.getpid()]
    return [value for each in others if (value := (each.info["environ"] or {}).get(variable))]


with cluster.connected("slurm", None, 0, Path("ray-logs")):
    seen = {kind: sorted(node["Resources"].get(kind, 0) for node in ray.nodes()) for kind in ("CPU", "GPU")}
    devices = ray.get(ray.remote(num_gpus=2)(lambda: os.environ["CUDA_VISIBLE_DEVICES"]).remote())
    seen["devices"] = sorted(devices.split(","))  # Ray gives them in any order
    monitor = ray.remote(lambda: os.getenv("RAY_memory_monitor_refresh_ms"))  # noqa: SIM112
    seen["memory monitor"] = ray.get(monitor.remote())
    seen["tokens"] = len(set(values("RAY_AUTH_TOKEN")))
print(json.dumps(seen | {"left": values("SLURM_JOB_ID").count(os.environ["SLURM_JOB_ID"])}))
