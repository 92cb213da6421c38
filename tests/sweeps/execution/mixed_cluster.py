"""A program that puts a pool through a cluster of good and bad nodes, and writes down what came of it."""

import json
import os
import shutil
import sys
from contextlib import ExitStack, closing, redirect_stderr
from io import StringIO
from pathlib import Path
from unittest.mock import patch

import numpy as np
import ray
from ray.cluster_utils import Cluster

from exobench import InputError
from sweeps.execution.cluster.ray_internals import minimal_node, reserved_port
from sweeps.execution.driving.trial_jobs import trial_job, trial_workload
from sweeps.execution.jobs import Job, Workload
from sweeps.execution.scheduling import actors as actors_module
from sweeps.execution.scheduling import pool
from sweeps.inputs.plugins import bundle
from sweeps.spec.plan import load_plan
from sweeps.tuning.trial import Request
from tests.commands import ROOT, wait_for

ABSENT = 'raise ModuleNotFoundError(f"No module named {__name__!r}", name=__name__)'
EXTRAS = "aiohttp", "aiohttp_cors", "grpc", "opencensus", "opentelemetry", "prometheus_client", "pyarrow"
FILES = {
    **{f"minimal/{name}.py": ABSENT for name in EXTRAS},  # a node needs none, and starts faster without
    "no-numba/numba.py": ABSENT,
    "old-numpy/sitecustomize.py": "import numpy; numpy.__version__ = '2.0.99'",
    "site-packages/driver_only.py": "",
    "lib/shoplib.py": "ORDER = 1",
    "work/shop.py": """
import dataclasses, enum, exobench
Order = enum.Enum("Order", "NONE ONE")

@dataclasses.dataclass(frozen=True)
class Stock:
    units: int

class Unopenable(int):
    def __reduce__(self):
        return divmod, (1, 0)

def build(openable=True):
    return exobench.problem(
        start=Stock(0), actions=Order, exogenous=[0 if openable else Unopenable()], law=[1], horizon=1,
        next_state=lambda stock, order, x: stock, reward=lambda stock, order, x: order.value)
""",
    "work/depot.py": "def stock():\n    return int(open('stock.txt').read())",
    "work/stock.txt": "40",
    "work/mine.py": """
import logging, os, re, warnings
import numpy as np
import exobench, shop, shoplib

class Mine(exobench.Learner):
    parameters = {"mode": exobench.Parameter("fine")}

    def start(self):
        print("printed", os.environ.get("CUDA_VISIBLE_DEVICES"), os.environ["OMP_NUM_THREADS"])
        logging.getLogger("mine").info("logged")
        warnings.warn("warned")
        os.write(2, b"written\\n")

    def policy(self):
        if self.mode == "floods":
            print("x" * 10**7)
            raise KeyboardInterrupt("at last")
        if self.mode == "hangs":
            re.match("(a+)+b", "a" * 99)
        if self.mode == "imports":
            import driver_only
        assert self.labels.states == (shop.Stock(0),) and self.labels.actions[1] is shop.Order.ONE
        return np.full((1, 1), shoplib.ORDER)

    def observe(self, episode):
        pass
""",
    "work/sweep.yaml": """
episodes: 2
scenarios:
  - {name: own, problem: "shop.py:build"}
  - {name: unopenable, problem: "shop.py:build", openable: false}
  - {name: large, base: inventory-1, max_inventory: 24, max_order: 12}
  - {name: alike, base: inventory-1, max_inventory: 24, max_order: 12, feedback: censored}
learners:
  - random
  - {learner: "mine.py:Mine", name: mine}
  - {learner: "mine.py:Mine", name: limited, timeout: 3}
  - {learner: "mine.py:Mine", name: big, resources: {cpus: 2, gpus: 0.5}}
  - {learner: random, name: huge, resources: {gpus: 4}}
""",
}

for name, text in FILES.items():
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)
sys.path += [str(Path(name).absolute()) for name in ("lib", "site-packages")]
plan = load_plan("work/sweep.yaml")
depot_code = bundle("depot.py:stock", plan.sources)
del sys.path[-2:]
for folder in ("work", "lib"):
    shutil.rmtree(folder)
pairs = {(pair.scenario.name, pair.learner.name): pair for pair in plan.pairs}
workloads = {names: trial_workload(pair) for names, pair in pairs.items()}
cluster = Cluster()
ports = ExitStack()
said = StringIO()
seen = {}
pool.is_head_started_here = lambda: False  # these nodes stand for a cluster that somebody else started


def add_node(folder, **resources):
    """Its processes find that folder first."""
    variables = {"PYTHONPATH": f"{Path.cwd()}/{folder}:{Path.cwd()}/minimal:{ROOT}", "OMP_NUM_THREADS": "1"}
    with patch.dict(os.environ, variables), minimal_node(True, ports.enter_context(reserved_port())):
        return cluster.add_node(object_store_memory=2**27, **resources).node_id


def attempt(actors, scenario, learner, **settings):
    request = Request("key", settings, "evaluation", 1)
    return outcome(
        actors, trial_job(workloads[scenario, learner], pairs[scenario, learner], request, range(1))
    )


def outcome(actors, job):
    actors.add(job)
    try:
        wait_for(lambda: actors.collect(0.2))
    except InputError as error:
        return str(error)
    (result,) = job.results.values()
    return {
        "error": result.error,
        "output": result.output,
        "values": result.error or result.arrays["values"].tolist(),
    }


def stock_level(scenario, learner, seeds, extra, times):
    """A job that is no trial. It needs the scenario's module and data file, which are gone from the disk."""
    import depot

    print("counted")
    return {"values": times * (extra + depot.stock() + scenario.model.horizon)}


with redirect_stderr(said):
    seen["head"] = add_node("no-numba", num_cpus=1)
    ray.init(cluster.address, log_to_driver=False)
    with closing(pool.Pool(1, workloads.values())) as actors:
        seen["none left"] = attempt(actors, "own", "random")

    seen["good"] = add_node("nothing", num_cpus=2, num_gpus=1)
    with closing(pool.Pool(1, workloads.values())) as actors:
        seen["fine"] = attempt(actors, "own", "mine")
        seen["late"] = add_node("old-numpy", num_cpus=4)
        wait_for(lambda: actors.collect(0.2) or seen["late"][:8] in said.getvalue())
        seen["floods"] = attempt(actors, "own", "mine", mode="floods")
        seen["hangs"] = attempt(actors, "own", "limited", mode="hangs")
        seen["big"] = attempt(actors, "own", "big")
        seen["unopenable"] = attempt(actors, "unopenable", "random")
        seen["large"] = [attempt(actors, name, "random") for name in ("large", "alike")]
        payloads = [
            actors._payloads.of_workload(workloads[name, "random"])["scenario"] for name in ("large", "alike")
        ]
        seen["parts"] = [
            [len(p) if isinstance(p, bytes) else p.hex() for p in each.parts] for each in payloads
        ]
        own = pairs["own", "random"].scenario
        counting = Workload(
            name="count", scenario=own, scenario_code=depot_code, inputs={"extra": np.arange(2)}
        )
        seen["no trial"] = outcome(
            actors, Job(workload=counting, key="count", function=stock_level, arguments={"times": 2})
        )
        seen["worked"] = list(actors.usage.nodes)
        seen["imports"] = attempt(actors, "own", "mine", mode="imports")

    actors_module.GROWTH_SECONDS = 0.5
    with closing(pool.Pool(1, [])) as actors:
        seen["huge"] = attempt(actors, "own", "huge")
Path("seen.json").write_text(json.dumps(seen | {"said": said.getvalue()}))
ray.shutdown()  # before the nodes go, or Ray ends this process with an error
