"""The driver answers the searches' requests: from result files where they exist, and otherwise with jobs."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from exobench.learners.shared.user_agent import why_not_trained
from sweeps import legacy
from sweeps.execution.driving.scenarios import SolvedScenarios
from sweeps.execution.driving.trial_jobs import TrialJob, trial_job, trial_workload
from sweeps.execution.jobs import Job, Workload
from sweeps.execution.worker.tasks import LEFT_OUT, Arrays, file_contents
from sweeps.spec.pair import Pair
from sweeps.spec.study import Study
from sweeps.tuning.search import Search
from sweeps.tuning.trial import Answer, Request, Trial
from tracking.analysis import statistics
from tracking.store.folder import Folder
from tracking.store.manifest import PairRecord, ScenarioRecord


class _Part(NamedTuple):
    """What one trial of a search needs from one pair: its settings, run on that scenario."""

    search: Search
    trial: Trial
    pair: Pair
    request: Request


class Driver:
    """Takes every search as far as the result files allow, and further as jobs are delivered.

    It is the only writer of result files and logs, and needs no Ray.

    Args:
        folder: The results folder.
        studies: What is to be tuned and evaluated.
        solved: The scenarios' records and baselines.

    Attributes:
        searches: One for each study.
        jobs: New jobs. The caller takes them from here, has them computed, and passes them to `deliver`.
        ended: Tuning trials that have ended. The caller empties this list too.
        finished: The records of the searches that have ended. The caller empties this list too.
        pending_seeds: For each pair, the seeds in jobs that have not been delivered.
    """

    def __init__(self, folder: Folder, studies: list[Study], solved: SolvedScenarios) -> None:
        self.folder = folder
        self.solved = solved
        self.searches = [Search(study, lambda pair: solved.record(pair.entry)) for study in studies]
        self.jobs: list[TrialJob] = []
        self.ended: list[tuple[Search, Trial]] = []
        self.finished: list[PairRecord] = []
        self.pending_seeds: Counter[Pair] = Counter()
        self._logs = folder.logs()
        self._workloads: dict[Pair, Workload] = {}
        self._waiting: dict[str, list[_Part]] = {}  # by key: two pairs may want one file
        self._failures: dict[tuple[str, int], str] = {}  # by key and seeds; the next run tries again
        for search in self.searches:
            self._advance(search)

    @property
    def is_done(self) -> bool:
        """Whether every job has been delivered, and so every search has ended."""
        return not self._waiting

    def deliver(self, job: TrialJob) -> None:
        """Store the results of a finished `job`, and pass them to the searches that wait for them."""
        self._store_log(job)
        arrays = self._read(job.key, job.pair) if job.seeds.start or job.error else {}
        if job.error:
            self._failures[job.key, job.request.seeds] = job.error
        elif (
            _seeds_in(arrays) == job.seeds.start
        ):  # or the file was damaged meanwhile, and is asked for again
            arrays = file_contents(arrays, job.results, job.about)
            self.folder.write_trial(job.key, job.ordered_results()[0].file or arrays)
        job.results.clear()
        self.pending_seeds[job.pair] -= len(job.seeds)
        for part in self._waiting.pop(job.key):
            self._answer(part, arrays)
            self._advance(part.search)

    def _store_log(self, job: Job) -> None:
        output = "".join(result.output for result in job.ordered_results())
        is_first = job.seeds.start == 0
        if output:
            self._logs[job.key] = self.folder.write_log(job.key, output, afresh=is_first)
        elif is_first and job.key in self._logs:  # the log of a failure that has since been fixed
            (self.folder.path / self._logs.pop(job.key)).unlink(missing_ok=True)

    def _read(self, key: str, pair: Pair) -> Arrays:
        """The arrays of a trial's result file, or none if it is missing, damaged or out of date."""
        arrays = self.folder.read_trial(key)
        if LEFT_OUT in arrays:
            return arrays
        values = arrays.get("values", np.zeros(0))
        whole = values.shape[1:] == (pair.episodes,) and values.dtype == float and np.isfinite(values).all()
        return arrays if whole and not legacy.may_hide_training(arrays, pair.learner) else {}

    def _advance(self, search: Search) -> None:
        """Answer the search's requests, until all that are left wait for jobs."""
        while search.asking:
            trial, pair = search.asking.popleft()
            request = trial.request._replace(key=pair.key(trial.settings, trial.request.purpose))
            self._answer(_Part(search, trial, pair, request), self._read(request.key, pair))
        self.ended += [(search, trial) for trial in search.just_ended]
        search.just_ended.clear()
        self.finished += search.just_finished
        search.just_finished.clear()

    def _answer(self, part: _Part, arrays: Arrays) -> None:
        """Answer a request from the arrays of its file, or else have it wait for a job."""
        search, trial, pair, request = part
        key = request.key
        seeds = request.seeds
        stored = _seeds_in(arrays)
        log = self._logs.get(key, "")
        if LEFT_OUT in arrays:
            search.receive(trial, pair, Answer(error=str(arrays[LEFT_OUT]), is_left_out=True))
        elif stored >= seeds:
            search.receive(trial, pair, _scored(arrays, seeds, self.solved.record(pair.entry), log))
        elif (key, seeds) in self._failures:
            search.receive(trial, pair, Answer(error=self._failures[key, seeds], log=log))
        else:
            if pair not in self._workloads:
                self._workloads[pair] = trial_workload(pair, self.solved.trial_inputs(pair.entry))
            if key not in self._waiting:
                self.jobs.append(trial_job(self._workloads[pair], pair, request, range(stored, seeds)))
                self.pending_seeds[pair] += seeds - stored
            self._waiting.setdefault(key, []).append(part)


def _seeds_in(arrays: Arrays) -> int:
    return len(arrays.get("values", ()))


def _scored(arrays: Arrays, seeds: int, scenario: ScenarioRecord, log: str) -> Answer:
    scores = statistics.trial_scores(arrays, seeds, scenario)
    seconds = float(arrays["seconds"][:seeds].sum()) if "seconds" in arrays else math.nan
    not_trained = why_not_trained(arrays.get("training", ())[:seeds])
    return Answer(scores, seconds=None if math.isnan(seconds) else seconds, log=log, not_trained=not_trained)
