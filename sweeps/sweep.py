"""A whole sweep: sweep file -> searches -> actors -> result files -> journal, MLflow and report."""

import os
import platform
import shlex
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import exobench
import tracking
from exobench.wording import counted
from sweeps.execution import cluster
from sweeps.execution.driving.computing import compute
from sweeps.execution.driving.driver import Driver
from sweeps.execution.driving.live import LiveTracking
from sweeps.execution.driving.scenarios import SolvedScenarios
from sweeps.execution.progress import say
from sweeps.inputs.plugins import library_versions
from sweeps.inputs.yaml_file import yaml_text
from sweeps.spec.plan import Plan, SweepLike, load_plan
from sweeps.spec.schema import Count, validated
from sweeps.tuning.quiet import quiet_logging
from tracking.analysis.caveats import left_out_lines
from tracking.analysis.finished import FinishedSweep
from tracking.publish.destinations import tracking_address
from tracking.publish.publisher import Publisher
from tracking.store.folder import Folder
from tracking.store.manifest import Manifest, ScenarioRecord

LIBRARIES = ("numpy", "numba", "scipy", "ray", "optuna", "mlflow")

Place = str | os.PathLike[str]


@dataclass(frozen=True)
class Outcome:
    """How a sweep ended.

    Attributes:
        folder: Its results folder, which `tracking.load` opens.
        failed: The number of trials that failed.
        unpublished: Why MLflow lacks some of the results, or "" if it has them all.
    """

    folder: Path
    failed: int
    unpublished: str

    @property
    def ok(self) -> bool:
        """Whether every trial finished, and all were published."""
        return not self.failed and not self.unpublished

    def _repr_html_(self) -> str:
        return tracking.load(self.folder)._repr_html_()


def run(
    sweep: SweepLike,
    out: Place | None = None,
    *,
    seeds: int | None = None,
    episodes: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    tracking_uri: str | None = None,
    learners: Sequence[Any] = (),
) -> Outcome:
    """Run a sweep, or resume it, as `exobench run` does.

    Args:
        sweep: A preset's name, the path of a sweep file, or a dict with a sweep file's keys.
        out: The results folder. By default it is `results/NAME`.
        seeds: The number of repetitions, in place of the sweep's own.
        episodes: The number of episodes, likewise.
        workers: The most actors at once. By default, one for each core.
        address: A Ray cluster: "HOST:PORT", "auto" or "slurm". By default one is started on this machine.
        tracking_uri: An MLflow server. By default the results folder gets a database of its own.
        learners: Further learners: classes, rules, or anything that may stand under `learners`.

    Returns:
        The outcome. `tracking.load(outcome.folder)` gives the results as data frames.
    """
    plan, folder = prepare(sweep, out, seeds, episodes, learners)
    outcome = carry_out(plan, folder, workers, address, tracking_uri)
    if outcome.failed:
        _point_to_failure(folder, is_dict=isinstance(sweep, Mapping))
    return outcome


def prepare(
    sweep: SweepLike, out: Place | None, seeds: int | None, episodes: int | None, learners: Sequence[Any] = ()
) -> tuple[Plan, Folder]:
    """Check a sweep and its folder, and print any warnings. The arguments are as for `run`."""
    plan = load_plan(sweep, seeds, episodes, learners=learners)
    folder = Folder(out) if out else Folder.for_sweep(plan.sweep.name)
    folder.check_usable()
    for note in dict.fromkeys(plan.sources.notes):
        say(note)
    return plan, folder


def carry_out(
    plan: Plan, folder: Folder, workers: int | None, address: str | None, tracking_uri: str | None
) -> Outcome:
    """Run `plan` into `folder`, write the report and publish it. The other arguments are as for `run`."""
    tracking_uri = tracking_address(tracking_uri)
    workers = None if workers is None else validated(Count, workers, "--workers")
    with quiet_logging(), folder.claimed(), Publisher(folder, tracking_uri) as publisher:
        manifest = _gather_results(plan, folder, publisher, address, workers)
        if not folder.has_report:
            from tracking.reports.html_report import write_report  # imports Matplotlib

            say("Writing the report.")
            write_report(FinishedSweep(folder.path))
        published = publisher.finish()
    if published.message:
        say(published.message)
    _point_to_output(manifest, folder)
    return Outcome(folder.path, sum(len(pair.failures) for pair in manifest.searches), published.error)


def resume(plan: Plan, folder: Folder, keep: bool = True) -> tuple[list[ScenarioRecord], Driver]:
    """Take every search of `plan` as far as the result files in `folder` allow, without a cluster.

    A search whose baselines are missing is not started. `keep` says whether what is solved may be stored.

    Returns:
        The records of the reported scenarios that are solved, and the driver.
    """
    solved = SolvedScenarios(folder, plan.entries_to_solve, keep)
    missing = set(solved.missing)
    ready = [
        each
        for each in plan.studies
        if missing.isdisjoint(pair.entry for pair in (*each.tuning, *each.tests))
    ]
    return [solved.record(entry) for entry in plan.scenarios if entry not in missing], Driver(
        folder, ready, solved
    )


def _gather_results(
    plan: Plan, folder: Folder, publisher: Publisher, address: str | None, workers: int | None
) -> Manifest:
    """Compute whatever the folder lacks, and return the manifest of the finished sweep."""
    manifest, record = _outline(plan)
    is_new = folder.announce(manifest)
    solved = SolvedScenarios(folder, plan.entries_to_solve)
    shipped = sum(2 * entry.nbytes for entry in plan.entries_to_solve)
    with ExitStack() as stack:
        connection = cluster.connected(address, workers, shipped, logs=folder.path / "ray-logs")
        connect = cache(lambda: stack.enter_context(connection))
        if solved.missing:
            solved.compute(connect())
        manifest = manifest.replace(
            scenarios=list(map(solved.record, plan.scenarios)),
            tuning_scenarios=list(map(solved.record, plan.tuning_scenarios)),
        )
        driver = Driver(folder, plan.studies, solved)
        if driver.jobs and not is_new:
            connect()  # first, so that a wrong address leaves the earlier sweep as it was
        elif not driver.jobs and (earlier := folder.manifest()):
            manifest.versions |= earlier.versions  # those computed the results
        if left_out := folder.begin(manifest, record):
            say(left_out)
        publisher.begin(manifest)
        live = LiveTracking(driver, publisher)
        if driver.jobs:
            compute(plan, driver, connect(), live)
        else:
            say("Every trial is done already.")
    records = {record.id: record for search in driver.searches for record in search.records}
    studies = [records.pop(study.id) for study in plan.studies if study.is_shared]
    manifest = manifest.replace(
        pairs=[records[id_] for id_ in manifest.planned if id_ in records],
        studies=studies,
        left_out=[each for search in driver.searches for each in search.left_out],
    )
    folder.finish(manifest)
    for line in left_out_lines(manifest):
        say(line)
    return manifest


def _outline(plan: Plan) -> tuple[Manifest, dict[str, bytes]]:
    """The manifest before any scenario is solved, and the files that go under record/."""
    sweep_file, record = plan.sources.record(yaml_text(plan.resolved()))
    versions = {"exobench": exobench.__version__, "python": platform.python_version()}
    versions |= {name: version(name) for name in LIBRARIES}
    ids = {pair: study.pair_id(pair) for study in plan.studies for pair in study.tests}
    manifest = Manifest(
        name=plan.sweep.name,
        seeds=plan.sweep.seeds,
        seed=plan.sweep.seed,
        objective=plan.sweep.search.objective,
        sweep=plan.resolved(),
        sweep_file=sweep_file,
        record=sorted(record),
        versions=versions | library_versions(plan.sources.imported),
        written_by=exobench.__version__,
        scenarios=[],
        learner_code={learner.name: learner.identity for learner in plan.learners},
        planned=[*(study.id for study in plan.studies if study.is_shared), *map(ids.__getitem__, plan.pairs)],
    )
    return manifest, record


def _point_to_output(manifest: Manifest, folder: Folder) -> None:
    logs = {trial.log for pair in manifest.searches for trial in (*pair.trials, pair.result)} - {""}
    if others := sorted(logs - {trial.log for pair in manifest.searches for trial in pair.failures}):
        say(f"{counted(len(others), 'trial')} printed something. See {folder.path / others[0]}, for one.")


def _point_to_failure(folder: Folder, is_dict: bool) -> None:
    """For a caller in Python. The command lists every cause, after its tables."""
    failures = [trial for pair in folder.finished_manifest().searches for trial in pair.failures]
    first, path = failures[0], str(folder.path)
    say(f"{counted(len(failures), 'trial')} failed, the first with: {first.error}")
    if first.log:
        say(f"Its whole output: {folder.path / first.log}")
    call = f"sweeps.debug({path!r}, {first.key!r}, sweep), with the same dict"
    command = f"exobench debug {shlex.quote(path)} {first.key}"
    say(f"To repeat it in one process, under a debugger: {call if is_dict else command}")
