"""A whole sweep: sweep file -> searches -> actors -> result files -> journal, MLflow and report."""

import os
import platform
import time
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import optuna

import exobench
import tracking
from exobench.wording import counted
from sweeps.execution import cluster
from sweeps.execution.driver import Driver
from sweeps.execution.progress import Progress, duration, say
from sweeps.inputs.yaml_file import yaml_text
from sweeps.spec.plan import Plan, load_plan
from sweeps.spec.schema import Count, validated
from sweeps.tuning.journal import Journal
from sweeps.tuning.search import Search
from tracking.analysis import csv_rows
from tracking.publish.publisher import Publisher, check_uri, experiment_link, without_credentials
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord
from tracking.store.scenario_files import scenario_record

LIBRARIES = ("numpy", "numba", "scipy", "ray", "optuna", "mlflow")


@dataclass(frozen=True)
class Outcome:
    folder: Path
    failed: int  # trials
    unpublished: str  # why MLflow lacks something, or ""

    @property
    def ok(self) -> bool:
        return not self.failed and not self.unpublished


def run(
    sweep: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    seeds: int | None = None,
    episodes: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
) -> Outcome:
    """What `exobench run` does. `tracking.load(outcome.folder)` gives the results as data frames."""
    address = address or os.environ.get("RAY_ADDRESS")
    if tracking_uri := tracking_uri or os.environ.get("MLFLOW_TRACKING_URI"):
        check_uri(tracking_uri)
    workers = None if workers is None else validated(Count, workers, "--workers")
    plan, folder = prepare(sweep, out, seeds, episodes)
    with folder.claimed(), Publisher(folder, tracking_uri) as publisher:
        scenarios, driver = resume(plan, folder)
        with ExitStack() as computing:
            if driver.jobs:  # first, so that a wrong address leaves the folder as it was
                shipped = sum(2 * entry.scenario.model.reward.nbytes for entry in plan.scenarios)
                workers = computing.enter_context(cluster.connected(address, workers, shipped))
            manifest = _begin(plan, scenarios, folder)
            publisher.begin(manifest)
            journal, records = (
                Journal(folder.path / "optuna.journal", manifest.planned),
                dict[str, PairRecord](),
            )

            def record_finished() -> None:
                while driver.finished:
                    search, record = driver.finished.pop(0)
                    records[record.id] = record
                    journal.record(record, search.study)
                    publisher.add(record)

            record_finished()
            if driver.jobs:
                _compute(plan, driver, workers, record_finished)
            else:
                say("Every trial is done already.")
            publisher.hurry()
        manifest = folder.finish(manifest.replace(pairs=[records[each] for each in manifest.planned]))
        _report(folder, manifest)
        published = publisher.finish()
    if published.error:
        where = without_credentials(tracking_uri) if tracking_uri else folder.path / "mlflow.db"
        fix = "The same command publishes what is missing"
        if not tracking_uri:
            fix += ", also if you delete that file"
        say(f"Not all is published to {where}: {published.error}\n{fix}.")
    elif tracking_uri and tracking_uri.startswith("http"):
        say(f"MLflow: {experiment_link(without_credentials(tracking_uri), published.experiment)}")
    return Outcome(folder.path, sum(len(pair.failures) for pair in manifest.pairs), published.error)


def prepare(
    sweep: str | os.PathLike[str], out: str | os.PathLike[str] | None, seeds: int | None, episodes: int | None
) -> tuple[Plan, Folder]:
    plan = load_plan(os.fspath(sweep), seeds, episodes)
    folder = Folder(out) if out else Folder.for_sweep(plan.sweep.name)
    folder.check_usable()
    for note in dict.fromkeys(plan.sources.notes):
        say(note)
    return plan, folder


def resume(plan: Plan, folder: Folder, keep: bool = True) -> tuple[list[ScenarioRecord], Driver]:
    """Take every search as far as the folder's result files allow."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    records = {
        entry.scenario: scenario_record(
            folder, entry.scenario, entry.episodes, entry.built_in, keep
        ).model_copy(update={"settings": entry.settings, "factors": entry.factors, "group": entry.group})
        for entry in plan.scenarios
    }
    return list(records.values()), Driver(
        folder, [Search(pair, records[pair.scenario]) for pair in plan.pairs]
    )


def _begin(plan: Plan, scenarios: list[ScenarioRecord], folder: Folder) -> Manifest:
    sweep_file, record = plan.sources.record(yaml_text(plan.resolved()))
    versions = {"exobench": exobench.__version__, "python": platform.python_version()}
    manifest = Manifest(
        name=plan.sweep.name,
        seeds=plan.sweep.seeds,
        seed=plan.sweep.seed,
        objective=plan.sweep.search.objective,
        sweep=plan.resolved(),
        sweep_file=sweep_file,
        record=sorted(record),
        versions=versions | {name: version(name) for name in LIBRARIES},
        scenarios=scenarios,
        planned=[pair.id for pair in plan.pairs],
    )
    folder.begin(manifest, record)
    return manifest


def _compute(plan: Plan, driver: Driver, workers: int | None, record_finished: Callable[[], None]) -> None:
    from sweeps.execution.pool import Pool  # imports Ray

    computed, episodes, work, shown_at = set(), 0, 0.0, 0.0
    with (
        closing(Pool(workers, plan.learners)) as pool,
        Progress(sum(pair.trials for pair in plan.pairs)) as progress,
    ):
        while not driver.is_done:
            for job in driver.jobs:
                pool.add(job)
            driver.jobs.clear()
            for job in pool.collect(timeout=0.5):
                driver.deliver(job)
                computed.add(job.request.key)
                episodes += len(job.seeds) * job.pair.episodes
                work += len(job.seeds) * job.pair.weight
            record_finished()
            if time.monotonic() - shown_at > 0.25:
                (done, left), shown_at = driver.progress(), time.monotonic()
                progress.show(done, work, left)
    times = f"{duration(time.monotonic() - progress.started)} ({pool.busy_seconds:.1f} s of work)"
    trials, nodes = counted(len(computed), "trial"), counted(len(pool.nodes), "node")
    say(f"Computed {trials}, {counted(episodes, 'episode')}, on {nodes} in {times}.")


def _report(folder: Folder, manifest: Manifest) -> None:
    for name, text in csv_rows.as_csv(manifest).items():
        folder.write(name, text)
    if not all((folder.path / name).exists() for name in ("report.html", "figures", "tables")):
        from tracking.reports.html_report import write_report  # imports Matplotlib

        say("Writing the report.")
        write_report(tracking.load(folder.path))
