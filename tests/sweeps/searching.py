"""Searches with the real Optuna. Jobs are computed in this process, in any order that a test likes."""

import math
import random
from contextlib import nullcontext

import numpy as np
import yaml

from exobench.scenario_arrays import scenario_arrays
from sweeps.execution.driving.driver import Driver
from sweeps.execution.driving.scenarios import SolvedScenarios
from sweeps.execution.worker.tasks import TaskResult
from sweeps.inputs.plugins.loading import Bundle
from sweeps.spec.plan import load_plan
from sweeps.sweep import resume, run
from tracking.store.folder import Folder

MINE = """
import exobench

class Mine(exobench.Learner):
    parameters = {
        "rate": exobench.Parameter(0.1),
        "epsilon": exobench.Parameter(0.0),
        "depth": exobench.Parameter(1),
        "baseline": exobench.Parameter("mean"),
    }

    def policy(self): ...

    def observe(self, episode): ...
"""


def bowl(**best):
    """Least at `best`, and 1 more for each decade away. Seeds differ by more, but alike in all trials."""
    return lambda settings, seeds: (
        1 + seeds % 7 + sum(abs(math.log10(settings[k] / v)) for k, v in best.items())
    )


def stand_in(driver, job, regret):
    """The result of a learner whose regret is `regret(settings, seeds)`, or which fails with that text."""
    lost = regret(job.request.settings, np.array(job.seeds))
    if isinstance(lost, str):
        return TaskResult(error=lost)
    episodes = job.pair.episodes
    optimal = driver.solved.record(job.pair.entry).baseline.value
    return TaskResult({"values": optimal + np.repeat(lost[:, None] / episodes, episodes, axis=1)})


def deliver(driver, job, result):
    driver.jobs.remove(job)
    job.results[job.seeds] = result
    driver.deliver(job)


class Searching:
    def __init__(self, home):
        self.home = home
        (home / "mine.py").write_text(MINE)

    def start(self, learner, options="{}", episodes=1, seeds=40, out="out", scenario="inventory-2"):
        text = f"episodes: {episodes}\nseeds: {seeds}\nsearch: {options}\n"
        (self.home / "s.yaml").write_text(f"{text}scenarios: [{scenario}]\nlearners: [{learner}]")
        return resume(load_plan(self.home / "s.yaml"), Folder(self.home / out))[1]

    def __call__(self, learner, options="{}", regret=None, order=0, **sweep):
        """The last pair's record, and the seeds computed. Without `regret`, the learner itself runs."""
        driver = self.start(learner, options, **{"episodes": 1 if regret else 100} | sweep)
        shuffled, computed = random.Random(order), 0
        while driver.jobs:
            job = shuffled.choice(driver.jobs)
            deliver(driver, job, stand_in(driver, job, regret) if regret else _simulated(job))
            computed += len(job.seeds)
        return driver.finished[-1], computed


def _simulated(job):
    workload = job.workload
    is_plugin = isinstance(workload.learner, Bundle)
    with workload.learner.in_place() if is_plugin else nullcontext(workload.learner) as learner:
        return TaskResult(
            job.function(workload.scenario, learner, job.seeds, **workload.inputs, **job.arguments)
        )


def computed_here(sweep, out):
    """Solve and search the whole `sweep` in this process, into the folder `out`. Returns the driver."""
    plan, folder = load_plan(sweep), Folder(out)
    solved = SolvedScenarios(folder, plan.entries_to_solve)
    for entry in solved.missing:
        solved.store(entry, scenario_arrays(entry.scenario))
    driver = Driver(folder, plan.studies, solved)
    while driver.jobs:
        deliver(driver, driver.jobs[0], _simulated(driver.jobs[0]))
    return driver


def finished_here(sweep, home):
    """A finished results folder of `sweep`, made with no cluster. Its sweep file is put in `home`."""
    file = home / "sweep.yaml"
    file.write_text(yaml.safe_dump(sweep))
    with Folder(home / "out").claimed():
        computed_here(file, home / "out")
    return run(file, home / "out").folder
