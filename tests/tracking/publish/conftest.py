"""A sweep that is played without Ray, and the two kinds of store to publish it to."""

import shutil

import numpy as np
import pytest

from sweeps import sweep
from sweeps.execution.driving.live import LiveTracking
from sweeps.execution.worker.tasks import TaskResult
from sweeps.spec.plan import load_plan
from tests.commands import mlflow_client, mlflow_runs
from tests.sweeps.searching import deliver
from tracking.analysis.finished import FinishedSweep
from tracking.publish.destinations import sqlite_uri
from tracking.publish.mirror import Mirror
from tracking.publish.stores import database_file
from tracking.publish.stores.client_store import ClientStore
from tracking.publish.stores.sqlite_store import SqliteStore
from tracking.store.folder import Folder

LEARNERS = """
import exobench

class Mine(exobench.Learner):
    parameters = {
        "scale": exobench.Parameter(1.0, grid=[0.1, 1.0, 10.0]),
        "kind": exobench.Parameter("eager"),
        "parameter_kind": exobench.Parameter("other"),
        "rate (%)": exobench.Parameter(5),
        "horizon": exobench.Parameter(99),
    }

    def policy(self): ...

    def observe(self, episode): ...

class Deep(exobench.Agent):
    def learn(self, env): ...

    def act(self, observations): ...
"""
SWEEP = """
name: small
episodes: 20
seeds: 2
scenarios: [{name: 'the "shop"', base: inventory-2, horizon: 2, vary: {holding_cost: [2, 1]}}]
learners: [{learner: "mine.py:Mine", name: mine}, {learner: "mine.py:Deep", name: deep}]
"""


def _piece(job, optimal):
    """Each episode loses `scale` with one seed and 3 x `scale` with the other. The agent's scale is 0.01."""
    lost = job.request.settings.get("scale", 0.01) * np.array([[1.0], [3.0]]) * np.ones(20)
    if job.pair.learner.name == "deep":
        return TaskResult({"values": optimal + lost, "final": np.full(2, optimal)}, seconds=2.5)
    sparse = np.full((2, 20), np.nan)
    sparse[:, 4], sparse[0, 9] = [1, 2], 7
    return TaskResult({"values": optimal + lost, "logged/regret": -lost, "logged/loss (mean)": sparse}, 1.25)


class Played:
    """A finished results folder, and the calls that its publisher would have got."""

    def __init__(self, home):
        (home / "mine.py").write_text(LEARNERS)
        (home / "small.yaml").write_text(SWEEP)
        plan, self.folder, self.calls = load_plan(home / "small.yaml"), Folder(home / "out"), []
        with self.folder.claimed():
            self.manifest, record = sweep._outline(plan)
            self.manifest.scenarios, driver = sweep.resume(plan, self.folder)
            self.folder.begin(self.manifest, record)
            live = LiveTracking(driver, self)
            while driver.jobs:
                job = driver.jobs[0]
                deliver(
                    driver, job, _piece(job, self.manifest.scenario(job.pair.scenario.name).baseline.value)
                )
                live.update()
            self.folder.finish(
                self.manifest.replace(pairs=[record for each in driver.searches for record in each.records])
            )

    def add_trial(self, *arguments):
        self.calls.append(("add_trial", arguments))

    def add(self, *arguments):
        self.calls.append(("add", arguments))


class Destination:
    """The folder's own database, or another one that is reached through MLflow's client."""

    def __init__(self, played, home, empty_database, is_shared):
        self.played, self.is_shared = played, is_shared
        self.folder = Folder(shutil.copytree(played.folder.path, home / "out"))
        self.database = home / "shared" / "runs.db" if is_shared else self.folder.path / "mlflow.db"
        self.database.parent.mkdir(exist_ok=True)
        shutil.copyfile(empty_database, self.database)
        self.uri = sqlite_uri(self.database)
        self.client = mlflow_client(self.uri)

    def store(self):
        return ClientStore(self.folder, self.uri) if self.is_shared else SqliteStore(self.folder)

    def publish(self, calls=None, store=None):
        """The whole sweep, or only these calls."""
        store = store or self.store()
        with store.transaction():
            mirror = Mirror(self.folder, self.played.manifest, store)
            for name, arguments in self.played.calls if calls is None else calls:
                getattr(mirror, name)(*arguments)
            if calls is None:
                mirror.finish(FinishedSweep(self.folder.path))
        return mirror

    def change_sweep(self, change):
        """Publish a later version of the sweep, which `change` makes from a copy of the manifest."""
        manifest = self.played.folder.manifest().replace().model_copy(deep=True)
        change(manifest)
        self.folder.finish(manifest)
        store = self.store()
        with store.transaction():
            mirror = Mirror(self.folder, manifest, store)
            mirror.finish(FinishedSweep(self.folder.path))
        return mirror

    def runs(self, experiment="small"):
        runs = mlflow_runs(self.uri, experiment)
        by_name = {run.info.run_name: run for run in runs}
        assert len(by_name) == len(runs), "a run is doubled"
        return by_name


@pytest.fixture(scope="session")
def played(tmp_path_factory):
    return Played(tmp_path_factory.mktemp("played"))


@pytest.fixture(scope="session")
def empty_database(tmp_path_factory):
    home = tmp_path_factory.mktemp("empty")
    database_file.prepare(home / "mlflow.db", print)
    return home / "mlflow.db"


@pytest.fixture
def own(played, tmp_path, empty_database):
    return Destination(played, tmp_path, empty_database, is_shared=False)


@pytest.fixture
def shared(played, tmp_path, empty_database):
    return Destination(played, tmp_path, empty_database, is_shared=True)


@pytest.fixture(params=["own", "shared"])
def either(request):
    return request.getfixturevalue(request.param)
