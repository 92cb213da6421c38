"""The processor time of publishing made-up trials to MLflow, and how soon a real sweep's trials are there."""

import resource
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

import numpy as np

import sweeps
from sweeps.spec.plan import load_plan
from sweeps.sweep import resume
from tracking.analysis import statistics
from tracking.publish.destinations import sqlite_uri
from tracking.publish.publisher import Publisher
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, TrialRecord, TuningRecord

SEEDS = 8
LEARNERS = [f"learner-{number}" for number in range(5)]
SHAPES = [  # scenarios, a pair's trials with its evaluation, episodes, and whether through MLflow's client
    (1, 1, 2, False),
    (11, 7, 500, False),
    (11, 7, 500, True),
    (200, 1, 500, False),
    (4, 100, 2, False),
    (4, 1000, 2, False),
]


def made_up(folder: Folder, scenarios: int, trials: int, episodes: int) -> Manifest:
    """A finished sweep whose trials all read one result file."""
    plan = load_plan({"episodes": episodes, "scenarios": ["inventory-2"], "learners": ["random"]})
    (scenario,), _ = resume(plan, folder)
    values = scenario.baseline.value + np.random.default_rng(0).random((SEEDS, episodes))
    folder.write_trial("all", {"values": values})
    estimate = statistics.estimate(statistics.scores(values, scenario), scenario)
    outcome = {"key": "all", "state": "complete", "estimate": estimate, "seconds": 1.0}
    tuning = [TuningRecord(settings={"scale": 1.0 + n}, refined=False, **outcome) for n in range(trials - 1)]
    names = [f"shop-{number}" for number in range(scenarios)]
    search = {"sees_exogenous": False, "searched": ["scale"], "log_scaled": ["scale"], "trials": tuning}
    result = TrialRecord(settings={"scale": 1.0}, **outcome)
    pairs = [
        PairRecord(id=f"{name} {learner}", scenario=name, learner=learner, result=result, **search)
        for name in names
        for learner in LEARNERS
    ]
    manifest = Manifest(
        **{
            "name": "made-up",
            "seeds": SEEDS,
            "seed": 0,
            "objective": "regret",
            "sweep_file": "",
            "record": [],
        },
        sweep=plan.resolved() | {"learners": [{"name": name, "learner": name} for name in LEARNERS]},
        versions={},
        scenarios=[scenario.model_copy(update={"name": name}) for name in names],
        planned=[pair.id for pair in pairs],
        pairs=pairs,
    )
    folder.finish(manifest)
    return manifest


def publishing_seconds(folder: Folder, manifest: Manifest, uri: str | None, live: bool) -> float:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with Publisher(folder, uri) as publisher:
        publisher.begin(manifest.replace(pairs=[]))
        for pair in manifest.pairs:
            heading = pair.model_copy(update={"trials": [], "result": TrialRecord()})
            for number, trial in enumerate(pair.trials if live else []):
                publisher.add_trial(heading, number, trial)
            publisher.add(pair)
        published = publisher.finish()
        assert not published.error, published.error
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def cost(scenarios: int, trials: int, episodes: int, through_client: bool) -> None:
    with tempfile.TemporaryDirectory() as scratch, (folder := Folder(Path(scratch, "out"))).claimed():
        manifest = made_up(folder, scenarios, trials, episodes)
        uri = sqlite_uri(Path(scratch, "other.db")) if through_client else None
        first, again = (publishing_seconds(folder, manifest, uri, live) for live in (True, False))
    shape = f"{len(manifest.pairs) * trials:,} trials in {len(manifest.pairs):,} pairs, {episodes} episodes"
    print(f"{shape}{', by the client' if uri else ''}: {first:.1f} s; resumed {again:.1f} s", flush=True)


def delays(folder: Folder) -> np.ndarray:
    """From the n-th tuning trial's result file to the n-th such run, in a sweep that prunes none."""
    trials = [trial for pair in folder.finished_manifest().pairs for trial in pair.trials]
    written = sorted(folder.trial_file(trial.key).stat().st_mtime for trial in trials)
    query = (
        "SELECT end_time / 1e3 FROM runs JOIN tags USING (run_uuid) WHERE key = 'kind' AND value = 'trial'"
    )
    with closing(sqlite3.connect(folder.path / "mlflow.db")) as connection:
        return np.array(sorted(end for (end,) in connection.execute(query))) - written


def main() -> None:
    for shape in SHAPES:
        cost(*shape)
    with tempfile.TemporaryDirectory() as scratch:
        late = delays(Folder(sweeps.run("paper", Path(scratch, "out"), seeds=8).folder))
    print(
        f"paper with 8 seeds: a trial is in MLflow after {np.median(late):.1f} s, at most {late.max():.1f} s"
    )
