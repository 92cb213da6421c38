"""The Ray actors: as many as the work can use, replaced when they die."""

import dataclasses
import time
from dataclasses import dataclass, field
from typing import Any

import ray
from ray.exceptions import RayError

from exobench.errors import InputError
from sweeps.execution.backlog import Backlog, Job
from sweeps.execution.host import Host, Piece, Task
from sweeps.spec.pair import Pair

MOST_LOSSES = 5  # in a row, before a trial is taken to be what kills its actors
MOST_STARTING = 256
IDLE_SECONDS = 20  # after which a spare actor gives its core back


@dataclass(eq=False)
class _Actor:
    handle: Any
    node: str | None = None  # None until it has started
    pair: Pair | None = None
    work: tuple[Job, range] | None = None
    idle_since: float = field(default_factory=time.monotonic)


class Pool:
    """An actor that waits for a core asks the autoscaler for one. That request ends with the sweep."""

    def __init__(self, most_workers: int | None) -> None:
        self.backlog, self.most_workers = Backlog(), most_workers or 10**6
        self.nodes: set[str | None] = set()  # that have returned work
        self.busy_seconds = 0.0
        self._host = ray.remote(num_cpus=1)(Host)
        self._calls: dict[ray.ObjectRef, _Actor] = {}
        self._idle: list[_Actor] = []
        self._shipped: dict[str, ray.ObjectRef] = {}
        self._cores, self._counted_at, self._failed_starts = 1, -1.0, 0

    def collect(self, timeout: float) -> list[Job]:
        """The jobs that finish within the timeout. Actors have their next work before these are returned."""
        self._dispatch()
        ready, _ = ray.wait(list(self._calls), timeout=timeout)
        if ready and len(self._calls) > 2:
            ready, _ = ray.wait(list(self._calls), num_returns=len(self._calls), timeout=0)
        finished = [job for call in ready if (job := self._receive(call))]
        # The last jobs are left until the searches have answered these, which may bring more.
        if self.backlog.count >= self._cores:
            self._dispatch()
        return finished

    def _receive(self, call: ray.ObjectRef) -> Job | None:
        actor = self._calls.pop(call)
        try:
            answer = ray.get(call)
        except RayError as error:
            ray.kill(actor.handle)
            return self._lose(actor, error)
        actor.idle_since = time.monotonic()
        self._idle.append(actor)
        if actor.work is None:
            actor.node, self._failed_starts = answer, 0
            return None
        (job, seeds), actor.work = actor.work, None
        self.nodes.add(actor.node)
        self.busy_seconds += answer.seconds
        job.lost = 0
        return _add(job, seeds, answer)

    def _lose(self, actor: _Actor, error: RayError) -> Job | None:
        cause = " ".join(str(error).strip().splitlines()[-1].split())[:300]
        if actor.work is None:
            self._failed_starts += 1
            if self._failed_starts > 2 * MOST_LOSSES and not self.nodes:
                raise InputError(
                    f"Ray's workers cannot start: {cause} Each needs this Python, Ray, NumPy and Numba."
                )
            return None
        job, seeds = actor.work
        job.lost += 1
        if job.lost < MOST_LOSSES * job.shares(job.seeds) / job.shares(seeds):
            self.backlog.add(job, seeds, first=True)
            return None
        return _add(
            job, seeds, Piece(error="its worker process died at every attempt: a crash, or too little memory")
        )

    def _dispatch(self) -> None:
        if time.monotonic() - self._counted_at > 2:
            self._cores = max(1, min(self.most_workers, int(ray.cluster_resources().get("CPU", 1))))
            self._counted_at = time.monotonic()
        busy = sum(actor.work is not None for actor in self._calls.values())
        while self._idle and self.backlog.count:
            actor = self._idle.pop()
            job, seeds = actor.work = self.backlog.take(actor.pair, free_cores=max(1, self._cores - busy))
            actor.pair, busy = job.pair, busy + 1
            self._calls[actor.handle.run.remote(self._task(job, seeds))] = actor
        self._resize(min(self.most_workers, busy + min(self.backlog.shares, MOST_STARTING)))

    def _resize(self, wanted: int) -> None:
        spare = len(self._calls) + len(self._idle) - wanted
        for _ in range(-spare):
            actor = _Actor(self._host.remote())
            self._calls[actor.handle.node.remote()] = actor
        if spare > 0:  # not at once: a search's next batch may need them
            old = time.monotonic() - IDLE_SECONDS
            starting = [
                call for call, actor in self._calls.items() if not actor.work and actor.idle_since < old
            ]
            for call in starting[-spare:]:
                ray.kill(self._calls.pop(call).handle)
            for actor in [actor for actor in self._idle if actor.idle_since < old][
                : max(0, spare - len(starting))
            ]:
                self._idle.remove(actor)
                ray.kill(actor.handle)

    def _task(self, job: Job, seeds: range) -> Task:
        pair, request = job.pair, job.request
        scenario, learner = pair.scenario.fingerprint, pair.learner.identity
        if scenario not in self._shipped:  # labels may be of the user's classes, which workers lack
            self._shipped[scenario] = ray.put(dataclasses.replace(pair.scenario, labels={}, references={}))
        if learner not in self._shipped:
            self._shipped[learner] = ray.put(pair.learner.source)
        shipped = self._shipped[scenario], self._shipped[learner]
        return Task(*shipped, request.settings, request.purpose, pair.episodes, pair.sweep.seed, seeds)

    def close(self) -> None:
        for actor in (*self._calls.values(), *self._idle):
            ray.kill(actor.handle)


def _add(job: Job, seeds: range, piece: Piece) -> Job | None:
    job.pieces[seeds.start] = piece
    job.seeds_done += len(seeds)
    return job if job.seeds_done == len(job.seeds) else None
