import os
import shutil

import pytest
from hypothesis import settings

from sweeps.execution.cluster import QUIET
from tests.commands import exobench
from tests.odd import write_sweep
from tests.probe import Probe
from tests.sweeps.searching import Searching
from tracking.publish.destinations import OFFLINE

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")

# No test may reach the user's own cluster or server, or report to anyone.
for name in [name for name in os.environ if name.startswith(("RAY_", "MLFLOW_"))]:
    del os.environ[name]
os.environ |= OFFLINE | {name: value for name, value in QUIET.items() if value}
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112 (or a busy machine starves the workers)


@pytest.fixture
def search(tmp_path):
    return Searching(tmp_path)


@pytest.fixture(scope="session")
def session_probe(tmp_path_factory):
    return Probe(tmp_path_factory.mktemp("probe"))


@pytest.fixture(scope="session")
def undisturbed(session_probe, tmp_path_factory):
    """The results folder of the probe's sweep, run once with one worker. Copy it before changing it."""
    home = tmp_path_factory.mktemp("undisturbed")
    done = exobench("run", session_probe.write_sweep(home), "--out", home / "out", "--workers", 1)
    (home / "stdout.txt").write_text(done.stdout)
    return home / "out"


@pytest.fixture
def probe(session_probe, undisturbed):
    session_probe.reset()
    yield session_probe
    session_probe.release()


@pytest.fixture
def moved(undisturbed, tmp_path):
    return shutil.copytree(undisturbed, tmp_path / "moved 100% here?")


@pytest.fixture(scope="session")
def odd(tmp_path_factory):
    """The results folder of the awkward sweep, in its default place."""
    home = tmp_path_factory.mktemp("odd") / "work"
    home.mkdir()
    said = exobench("run", write_sweep(home), cwd=home, status=1).stderr
    assert "ZeroDivisionError" in said and "exobench debug" in said and "the first with" not in said
    (folder,) = (home / "results").iterdir()
    return folder


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"undisturbed", "odd", "nodes"} & set(item.fixturenames):
            item.add_marker(pytest.mark.ray)
