"""Answers the searches' requests: from result files where they exist, and otherwise with jobs."""

import json
from dataclasses import dataclass, field

import numpy as np

from sweeps.execution.backlog import Job
from sweeps.tuning.search import Answer, Request, Search, Steps
from tracking.analysis import statistics
from tracking.store.folder import Folder
from tracking.store.manifest import PairRecord


@dataclass(eq=False)
class _Running:
    search: Search
    steps: Steps
    requests: list[Request] = field(default_factory=list)
    answers: dict[int, Answer] = field(default_factory=dict)


class Driver:
    """`jobs` and `finished` fill up as results are found or delivered. The caller empties them."""

    def __init__(self, folder: Folder, searches: list[Search]) -> None:
        self.folder = folder
        self.jobs: list[Job] = []
        self.finished: list[tuple[Search, PairRecord]] = []
        self.running = [_Running(search, search.steps()) for search in searches]
        self._waiting: dict[str, list[tuple[_Running, int]]] = {}  # by key: two pairs may want one file
        self._failures: dict[tuple[str, int], str] = {}  # not kept, so the next run tries again
        for running in self.running:
            self._advance(running, None)

    @property
    def is_done(self) -> bool:
        return not self._waiting

    def _advance(self, running: _Running, answers: list[Answer] | None) -> None:
        while True:
            try:
                running.requests = next(running.steps) if answers is None else running.steps.send(answers)
            except StopIteration as end:
                running.requests, running.answers = [], {}
                self.finished.append((running.search, end.value))
                return
            running.answers = {}
            for index, request in enumerate(running.requests):
                self._answer(
                    running, index, self._stored(request.key, running.search.pair.episodes)["values"]
                )
            if len(running.answers) < len(running.requests):
                return
            answers = [running.answers[index] for index in range(len(running.requests))]

    def _stored(self, key: str, episodes: int) -> dict[str, np.ndarray]:
        arrays = self.folder.read_trial(key)
        values = arrays.get("values", np.zeros(0))
        whole = values.shape[1:] == (episodes,) and values.dtype == float and np.isfinite(values).all()
        return arrays if whole else {"values": np.zeros((0, episodes))}

    def _answer(self, running: _Running, index: int, values: np.ndarray) -> None:
        request = running.requests[index]
        if len(values) >= request.seeds:
            running.answers[index] = statistics.scores(values[: request.seeds], running.search.scenario)
        elif (request.key, request.seeds) in self._failures:
            running.answers[index] = self._failures[request.key, request.seeds]
        else:
            if request.key not in self._waiting:
                self.jobs.append(Job(running.search.pair, request, range(len(values), request.seeds)))
            self._waiting.setdefault(request.key, []).append((running, index))

    def deliver(self, job: Job) -> None:
        request, pieces = job.request, [job.pieces[first] for first in sorted(job.pieces)]
        arrays = self._stored(request.key, job.pair.episodes)
        if errors := [piece.error for piece in pieces if piece.error]:
            self._failures[request.key, request.seeds] = errors[0]
        elif len(arrays["values"]) == job.seeds.start:  # else it was damaged, and is asked for again
            arrays["values"] = np.concatenate(
                [arrays["values"], *(np.asarray(piece.values) for piece in pieces)]
            )
            if pieces[0].policy is not None:
                arrays["policy"] = pieces[0].policy
            names = {"scenario": job.pair.scenario.name, "learner": job.pair.learner.written["learner"]}
            about = names | {
                "settings": request.settings,
                "purpose": request.purpose,
                "seed": job.pair.sweep.seed,
            }
            self.folder.write_trial(request.key, arrays | {"about": json.dumps(about)})
        job.pieces.clear()
        for running, index in self._waiting.pop(request.key):
            self._answer(running, index, arrays["values"])
            if len(running.answers) == len(running.requests):
                self._advance(running, [running.answers[index] for index in range(len(running.requests))])

    def trials_done(self, running: _Running) -> float:
        """Those concluded, and the share of their seeds that the others of the present batch have."""
        search = running.search
        return (
            search.concluded + sum(running.requests[index].seeds for index in running.answers) / search.seeds
        )

    def progress(self) -> tuple[int, float]:
        """The trials done, and the weight of the work left if no more trials are pruned."""
        done = {running.search.pair: self.trials_done(running) for running in self.running}
        left = sum((pair.trials - count) * pair.weight * pair.sweep.seeds for pair, count in done.items())
        return sum(map(int, done.values())), left
