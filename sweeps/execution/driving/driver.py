"""The driver answers the searches' requests: from result files where they exist, and otherwise with jobs."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from exobench.learners.shared.user_agent import why_not_trained
from exobench.scenarios import Scenario
from sweeps import legacy
from sweeps.execution.driving.trial_jobs import TrialJob, trial_job, trial_workload
from sweeps.execution.jobs import Job, Workload
from sweeps.execution.worker.tasks import Arrays, file_contents
from sweeps.spec.pair import Pair
from sweeps.tuning.search import Search
from sweeps.tuning.trial import Answer, Trial
from tracking.analysis import statistics
from tracking.store.folder import Folder
from tracking.store.manifest import PairRecord, ScenarioRecord


class Prerequisite(NamedTuple):
    """A job that every trial on its scenario waits for. It is not run if its result file exists.

    Attributes:
        job: The job, with the default seeds. If it fails, so do those trials, and the next run tries again.
        on_ready: Called once with the arrays of the result file, before any of those trials is scored. It
            returns the keyword arguments that their `simulate` gets in addition.
    """

    job: Job
    on_ready: Callable[[Arrays], Mapping[str, Any]]


class Driver:
    """Takes every search as far as the result files allow, and further as jobs are delivered.

    It is the only writer of result files and logs, and needs no Ray.

    Args:
        folder: The results folder.
        searches: One search for each scenario-learner pair.
        prerequisites: At most one for each scenario.

    Attributes:
        jobs: New jobs. The caller takes them from here, has them computed, and passes them to `deliver`.
        ended: Tuning trials that have ended. The caller empties this list too.
        finished: The records of the pairs whose search has ended. The caller empties this list too.
        pending_seeds: For each pair, the seeds in jobs that have not been delivered.
    """

    def __init__(
        self, folder: Folder, searches: list[Search], prerequisites: Iterable[Prerequisite] = ()
    ) -> None:
        self.folder = folder
        self.searches = searches
        self.jobs: list[Job] = []
        self.ended: list[tuple[Search, Trial]] = []
        self.finished: list[PairRecord] = []
        self.pending_seeds: Counter[Pair] = Counter()
        self._logs = folder.logs()
        self._workloads: dict[Pair, Workload] = {}
        self._waiting: dict[str, list[tuple[Search, Trial]]] = {}  # by key: two pairs may want one file
        self._failures: dict[tuple[str, int], str] = {}  # by key and seeds; the next run tries again
        self._prerequisites: dict[str, list[Prerequisite]] = {}  # by key, while they are being computed
        self._failed_scenarios: dict[Scenario, Answer] = {}

        self._searches_of: dict[Scenario, list[Search]] = {}
        for search in searches:
            self._searches_of.setdefault(search.pair.scenario, []).append(search)
        required = {each.job.workload.scenario: each for each in prerequisites}
        for prerequisite in required.values():
            self._require(prerequisite)
        self._start([search for search in searches if search.pair.scenario not in required], {})

    @property
    def is_done(self) -> bool:
        """Whether every job has been delivered, and so every search has ended."""
        return not self._waiting and not self._prerequisites

    def deliver(self, job: Job) -> None:
        """Store the results of a finished `job`, and pass them to whatever waits for them."""
        self._store_log(job)
        if isinstance(job, TrialJob):
            self._deliver_trial(job)
        else:
            self._deliver_prerequisite(job)
        job.results.clear()

    def _require(self, prerequisite: Prerequisite) -> None:
        job = prerequisite.job
        if arrays := self.folder.read_trial(job.key):
            self._start(self._searches_of.get(job.workload.scenario, []), prerequisite.on_ready(arrays))
            return
        if job.key not in self._prerequisites:
            self.jobs.append(job)
        self._prerequisites.setdefault(job.key, []).append(prerequisite)

    def _deliver_prerequisite(self, job: Job) -> None:
        arrays = {} if job.error else self._store_results(job, {})
        for prerequisite in self._prerequisites.pop(job.key):
            scenario = prerequisite.job.workload.scenario
            if job.error:
                error = f"{job.workload.name} failed: {job.error}"
                self._failed_scenarios[scenario] = Answer(error=error, log=self._logs.get(job.key, ""))
            self._start(
                self._searches_of.get(scenario, []), {} if job.error else prerequisite.on_ready(arrays)
            )

    def _deliver_trial(self, job: TrialJob) -> None:
        arrays = self._read(job.key, job.pair) if job.seeds.start or job.error else {}
        if job.error:
            self._failures[job.key, job.request.seeds] = job.error
        elif (
            _seeds_in(arrays) == job.seeds.start
        ):  # or the file was damaged meanwhile, and is asked for again
            arrays = self._store_results(job, arrays)
        self.pending_seeds[job.pair] -= len(job.seeds)
        for search, trial in self._waiting.pop(job.key):
            self._answer(search, trial, arrays)
            self._advance(search)

    def _store_log(self, job: Job) -> None:
        output = "".join(result.output for result in job.ordered_results())
        is_first = job.seeds.start == 0
        if output:
            self._logs[job.key] = self.folder.write_log(job.key, output, afresh=is_first)
        elif is_first and job.key in self._logs:  # the log of a failure that has since been fixed
            (self.folder.path / self._logs.pop(job.key)).unlink(missing_ok=True)

    def _store_results(self, job: Job, stored: Arrays) -> Arrays:
        """Write the job's seeds to its file, after the `stored` ones, and return all that it then holds."""
        arrays = file_contents(stored, job.results, job.about)
        self.folder.write_trial(job.key, job.ordered_results()[0].file or arrays)
        return arrays

    def _read(self, key: str, pair: Pair) -> Arrays:
        """The arrays of a trial's result file, or none if it is missing, damaged or out of date."""
        arrays = self.folder.read_trial(key)
        values = arrays.get("values", np.zeros(0))
        whole = values.shape[1:] == (pair.episodes,) and values.dtype == float and np.isfinite(values).all()
        return arrays if whole and not legacy.may_hide_training(arrays, pair.learner) else {}

    def _start(self, searches: list[Search], inputs: Mapping[str, Any]) -> None:
        for search in searches:
            self._workloads[search.pair] = trial_workload(search.pair, inputs)
            self._advance(search)

    def _advance(self, search: Search) -> None:
        """Answer the search's requests, until all that are left wait for jobs."""
        while search.asking:
            trial = search.asking.popleft()
            self._answer(search, trial, self._read(trial.request.key, search.pair))
        self.ended += [(search, trial) for trial in search.just_ended]
        search.just_ended.clear()
        if search.record:
            self.finished.append(search.record)

    def _answer(self, search: Search, trial: Trial, arrays: Arrays) -> None:
        """Answer a trial's request from the arrays of its file, or else have it wait for a job."""
        pair = search.pair
        key = trial.request.key
        seeds = trial.request.seeds
        stored = _seeds_in(arrays)
        log = self._logs.get(key, "")
        if pair.scenario in self._failed_scenarios:
            search.receive(trial, self._failed_scenarios[pair.scenario])
        elif stored >= seeds:
            search.receive(trial, _scored(arrays, seeds, search.scenario, log))
        elif (key, seeds) in self._failures:
            search.receive(trial, Answer(error=self._failures[key, seeds], log=log))
        else:
            if key not in self._waiting:
                self.jobs.append(trial_job(self._workloads[pair], pair, trial.request, range(stored, seeds)))
                self.pending_seeds[pair] += seeds - stored
            self._waiting.setdefault(key, []).append((search, trial))


def _seeds_in(arrays: Arrays) -> int:
    return len(arrays.get("values", ()))


def _scored(arrays: Arrays, seeds: int, scenario: ScenarioRecord, log: str) -> Answer:
    scores = statistics.scores(arrays["values"][:seeds], scenario, arrays.get("final"))
    seconds = float(arrays["seconds"][:seeds].sum()) if "seconds" in arrays else math.nan
    not_trained = why_not_trained(arrays.get("training", ())[:seeds])
    return Answer(scores, seconds=None if math.isnan(seconds) else seconds, log=log, not_trained=not_trained)
