"""Answers the searches' requests: from result files where they exist, and otherwise with jobs."""

import math
from collections import Counter

import numpy as np

from exobench.learners.shared.user_agent import why_not_trained
from sweeps import legacy
from sweeps.execution.backlog import Job
from sweeps.execution.trial_contents import Arrays, contents, seeds_in
from sweeps.spec.pair import Pair
from sweeps.tuning.search import Search
from sweeps.tuning.trial import Answer, Trial
from tracking.analysis import statistics
from tracking.store.folder import Folder
from tracking.store.manifest import PairRecord, ScenarioRecord


class Driver:
    """`jobs`, `ended` and `finished` fill up as results are found or delivered. The caller empties them."""

    def __init__(self, folder: Folder, searches: list[Search]) -> None:
        self.folder, self.searches = folder, searches
        self.jobs: list[Job] = []
        self.ended: list[tuple[Search, Trial]] = []  # tuning trials
        self.finished: list[PairRecord] = []
        self.seeds_out: Counter[Pair] = Counter()  # in jobs that have not come back
        self.logs = folder.logs()
        self._waiting: dict[str, list[tuple[Search, Trial]]] = {}  # by key: two pairs may want one file
        self._failures: dict[tuple[str, int], str] = {}  # not kept, so the next run tries again
        for search in searches:
            self._advance(search)

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def deliver(self, job: Job) -> None:
        key, pieces = job.request.key, job.in_order()
        output, is_first = "".join(piece.output for piece in pieces), job.seeds.start == 0
        if output:
            self.logs[key] = self.folder.write_log(key, output, afresh=is_first)
        elif is_first and key in self.logs:  # of a failure that has been mended
            (self.folder.path / self.logs.pop(key)).unlink(missing_ok=True)
        if errors := [piece.error for piece in pieces if piece.error]:
            self._failures[key, job.request.seeds] = errors[0]
            arrays = self._read(key, job.pair)
        else:
            arrays = self._extend(job)
        job.pieces.clear()
        self.seeds_out[job.pair] -= len(job.seeds)
        for search, trial in self._waiting.pop(key):
            self._answer(search, trial, arrays)
            self._advance(search)

    def _read(self, key: str, pair: Pair) -> Arrays:
        """Empty where the file is missing, damaged or out of date."""
        arrays = self.folder.read_trial(key)
        values = arrays.get("values", np.zeros(0))
        whole = values.shape[1:] == (pair.episodes,) and values.dtype == float and np.isfinite(values).all()
        return arrays if whole and not legacy.may_hide_training(arrays, pair.learner) else {}

    def _extend(self, job: Job) -> Arrays:
        """Add a job's seeds to its file, and give all that the file then holds."""
        key, pieces = job.request.key, job.in_order()
        stored = self._read(key, job.pair) if job.seeds.start else {}
        if seeds_in(stored) != job.seeds.start:  # damaged meanwhile, so its seeds are asked for again
            return stored
        arrays = contents(stored, pieces, job.about)
        self.folder.write_trial(key, pieces[0].file or arrays)
        return arrays

    def _advance(self, search: Search) -> None:
        while search.asking:
            trial = search.asking.popleft()
            self._answer(search, trial, self._read(trial.request.key, search.pair))
        self.ended += [(search, trial) for trial in search.just_ended]
        search.just_ended.clear()
        if search.record:
            self.finished.append(search.record)

    def _answer(self, search: Search, trial: Trial, arrays: Arrays) -> None:
        key, _, _, seeds = trial.request
        stored, log = seeds_in(arrays), self.logs.get(key, "")
        if stored >= seeds:
            search.receive(trial, _scored(arrays, seeds, search.scenario, log))
        elif (key, seeds) in self._failures:
            search.receive(trial, Answer(error=self._failures[key, seeds], log=log))
        else:
            if key not in self._waiting:
                self.jobs.append(Job(search.pair, trial.request, range(stored, seeds)))
                self.seeds_out[search.pair] += seeds - stored
            self._waiting.setdefault(key, []).append((search, trial))


def _scored(arrays: Arrays, seeds: int, scenario: ScenarioRecord, log: str) -> Answer:
    scores = statistics.scores(arrays["values"][:seeds], scenario, arrays.get("final"))
    seconds = float(arrays["seconds"][:seeds].sum()) if "seconds" in arrays else math.nan
    not_trained = why_not_trained(arrays.get("training", ())[:seeds])
    return Answer(scores, seconds=None if math.isnan(seconds) else seconds, log=log, not_trained=not_trained)
