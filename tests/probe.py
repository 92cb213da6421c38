"""A small sweep with a plug-in learner that logs where it runs, and can be made to wait."""

import json
from pathlib import Path

LEARNER = """
import json, os, pathlib, time

import numpy as np
import ray

import exobench
from beside import smallest_order

CONTROL = pathlib.Path({control!r})


class Probe(exobench.Learner):
    parameters = {{"order": exobench.Parameter(0, grid=[1, 2, 3, 4])}}

    def start(self):
        node = ray.get_runtime_context().get_node_id()
        with open(CONTROL / "log", "a") as log:
            print(json.dumps([self.order, os.getpid(), node, exobench.__file__]), file=log)
        while (CONTROL / f"hold-{{self.order}}").exists():
            time.sleep(0.05)
        self.least = smallest_order() + self.order

    def policy(self):
        return np.full((self.model.horizon, self.model.n_states), self.least + self.rng.integers(2))

    def observe(self, episode):
        pass
"""
BESIDE = """
from pathlib import Path

def smallest_order():
    return int((Path(__file__).parent / "data" / "smallest.txt").read_text())
"""
SWEEP = """
name: small
episodes: 30
seeds: 10
scenarios: [inventory-2]
learners:
  - plug-in
  - {learner: hf-ucrl, scale: [1e-4, 1e-3, 1e-2], ridge: 0.1}
  - {learner: "probe.py:Probe", name: probe}
search: {refine: 2, prune: true}
"""


class Probe:
    def __init__(self, control: Path):
        self.control = control

    def write_sweep(self, folder, sweep=SWEEP):
        (folder / "data").mkdir(exist_ok=True)
        (folder / "data" / "smallest.txt").write_text("4")
        (folder / "probe.py").write_text(LEARNER.format(control=str(self.control)))
        (folder / "beside.py").write_text(BESIDE)
        (folder / "small.yaml").write_text(sweep)
        return folder / "small.yaml"

    def hold(self, *orders):
        for order in orders:
            (self.control / f"hold-{order}").touch()

    def release(self):
        for path in self.control.glob("hold-*"):
            path.unlink()

    def reset(self):
        (self.control / "log").write_text("")

    def starts(self, order=None):
        """[order, process id, node id, where exobench was imported from], for each seed started."""
        lines = (self.control / "log").read_text().split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if order in (None, entry[0])]
