"""Hands jobs to Ray actors, and takes back their results or deals with their loss."""

import dataclasses
import secrets
import time
from collections import deque
from collections.abc import Iterable

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from exobench.errors import InputError
from exobench.scenarios import Scenario
from sweeps.execution.backlog import Job
from sweeps.execution.batching import Batching
from sweeps.execution.crew import Actor, Crew
from sweeps.execution.host import Piece, Task, one_line
from sweeps.execution.nodes import Nodes, cause_of, run_on
from sweeps.execution.progress import say
from sweeps.execution.shipping import UNSENDABLE, Packer, Parcel
from sweeps.execution.watching import OUTPUT_BYTES, last_words, timed_out
from sweeps.spec.learner_entries import LearnerEntry, Resources

MOST_LOSSES = 5  # in a row, before a trial is taken to be what kills its actors
IDLE_SECONDS = 20  # after which a spare actor gives its core back
YIELD_SECONDS = 1  # the same, while work of another size waits


class Pool:
    def __init__(self, most_workers: int | None, learners: Iterable[LearnerEntry]) -> None:
        self.most_workers = most_workers or 10**6
        self.nodes: set[str] = set()  # that have returned work
        self.busy, self.busy_seconds = 0, 0.0
        self._packer, self._token = Packer(), secrets.token_hex(6)
        self._scenarios: dict[Scenario, Parcel] = {}
        own = (learner for learner in learners if not isinstance(learner.source, str))
        self._learners = {learner.identity: self._pack_learner(learner) for learner in own}
        self._cluster = Nodes(list(self._learners.values()), say)
        self.waits: deque[float] = deque(maxlen=200)  # the seconds that each job took beyond its computing
        self._batching = Batching()
        self._crews: dict[Resources, Crew] = {}
        self._calls: dict[ray.ObjectRef, Actor] = {}
        self._surveyed_at, self._failed_starts = -float("inf"), 0

    def add(self, job: Job) -> None:
        learner = job.pair.learner
        if learner.resources not in self._crews:
            self._crews[learner.resources] = Crew(learner.resources, learner.name, self._cluster, self._calls)
        self._crews[learner.resources].backlog.add(job, job.seeds)

    def collect(self, timeout: float) -> list[Job]:
        """The jobs that finish within the timeout. Actors have their next work before these are returned."""
        self._survey()
        for crew in self._crews.values():
            self._dispatch(crew)
        if not self._calls:  # every actor's node is being examined
            time.sleep(min(timeout, 0.1))
        ready, _ = ray.wait(list(self._calls), timeout=timeout)
        if ready and len(self._calls) > 2:
            ready, _ = ray.wait(list(self._calls), num_returns=len(self._calls), timeout=0)
        finished = [job for call in ready for job in self._receive(call)]
        for crew in self._crews.values():
            # The last jobs are left until the searches have answered these, which may bring more.
            if crew.backlog.count >= min(self.most_workers, crew.places):
                self._dispatch(crew)
        return finished

    def _survey(self) -> None:
        if time.monotonic() - self._surveyed_at < 0.1:
            return
        self._surveyed_at = time.monotonic()
        self._cluster.refresh()
        if causes := self._cluster.why_none_is_left():
            raise InputError(f"no node is left to work on. {causes}. Install there what the driver has.")
        for crew in self._crews.values():
            crew.count_places()

    def _dispatch(self, crew: Crew) -> None:
        crew.admit()
        while crew.idle and crew.backlog.count and self.busy < self.most_workers:
            actor = crew.idle.pop()
            free = min(self.most_workers - self.busy, crew.places - crew.busy)
            job, seeds = crew.backlog.take(actor.pair, free_cores=max(1, free))
            more = crew.backlog.take_more(job.pair, self._batching.seeds(job.pair) - len(seeds))
            self._send(actor, [(each, self._task(each, part)) for each, part in [(job, seeds), *more]])
        others_wait = any(other.backlog.count for other in self._crews.values() if other is not crew)
        crew.resize(self.most_workers, YIELD_SECONDS if others_wait else IDLE_SECONDS)

    def _task(self, job: Job, seeds: range) -> Task:
        pair, request = job.pair, job.request
        name = f"exobench-{self._token}-{request.key}-{seeds.start}"
        scratch = name, max(8000, OUTPUT_BYTES * len(seeds) // len(job.seeds))  # a traceback must fit
        what = request.settings, request.purpose, pair.episodes, pair.sweep.seed, seeds
        about = job.about if seeds == range(request.seeds) else ""
        return Task(*what, pair.learner.timeout, scratch, about)

    def _send(self, actor: Actor, work: list[tuple[Job, Task]]) -> None:
        pair, last = work[0][0].pair, actor.pair
        scenario = None if last and last.scenario is pair.scenario else self._pack_scenario(pair.scenario)
        learner = self._learners.get(pair.learner.identity, pair.learner.source)
        call = actor.handle.run_all.remote(
            [task for _, task in work], scenario, None if last and last.learner is pair.learner else learner
        )
        actor.pair, actor.work, actor.since = pair, work, time.monotonic()
        self._calls[call] = actor
        self._count(actor, +1)

    def _count(self, actor: Actor, change: int) -> None:
        self.busy += change
        actor.crew.busy += change

    def _pack_learner(self, learner: LearnerEntry) -> Parcel:
        try:
            return self._packer.pack(learner.source)
        except UNSENDABLE as error:
            fix = "Put the class in a file, and give FILE.py:CLASS."
            raise InputError(f"{learner.name} cannot be sent to a worker ({error}). {fix}") from None

    def _pack_scenario(self, scenario: Scenario) -> Parcel:
        if scenario not in self._scenarios:
            plain = dataclasses.replace(scenario, references={})  # no worker needs them
            try:
                self._scenarios[scenario] = self._packer.pack(plain, match_classes=True)
            except UNSENDABLE as error:
                say(f"The labels of {scenario.name} cannot be sent ({error}), so learners see numbers.")
                self._scenarios[scenario] = self._packer.pack(dataclasses.replace(plain, labels={}))
        return self._scenarios[scenario]

    def _receive(self, call: ray.ObjectRef) -> list[Job]:
        actor = self._calls.pop(call)
        if not actor.work:
            self._greet(actor, call)
            return []
        work, actor.work, finished = actor.work, [], []
        self._count(actor, -1)
        for (job, task), piece in zip(work, self._pieces(actor, call, work), strict=True):
            if piece is None:
                actor.crew.backlog.add(job, task.seeds, first=True)
                continue
            job.pieces[task.seeds.start] = piece
            job.seeds_done += len(task.seeds)
            if job.seeds_done == len(job.seeds):
                finished.append(job)
        return finished

    def _pieces(self, actor: Actor, call: ray.ObjectRef, work: list[tuple[Job, Task]]) -> list[Piece | None]:
        """None for work that is to be tried again."""
        first = work[0][0]
        try:
            pieces = ray.get(call)
        except RayError as error:
            ray.kill(actor.handle)
            if len(work) == 1:
                return [self._verdict(actor, *work[0], error)]
            self._batching.keep_single(first.pair)
            return [None] * len(work)
        sent, actor.since, first.lost = actor.since, time.monotonic(), 0
        actor.crew.arrived.append(actor)
        if missing := [piece.missing for piece in pieces if self._lacks_library(first, piece)]:
            self._cluster.judge(actor.node, f"ModuleNotFoundError: No module named {missing[0]!r}")
            return [None] * len(work)
        seconds = sum(piece.seconds for piece in pieces)
        self.nodes.add(actor.node)
        self.busy_seconds += seconds
        if not any(piece.error for piece in pieces):  # a failure tells nothing of the time
            if first.pair.learner.name in actor.warm:
                self.waits += [(actor.since - sent - seconds) / len(work)] * len(work)
            actor.warm.add(first.pair.learner.name)
            self._batching.note(first.pair, len(work), sum(len(task.seeds) for _, task in work), seconds)
        return pieces

    def _greet(self, actor: Actor, call: ray.ObjectRef) -> None:
        del actor.crew.starting[actor]
        try:
            actor.node, actor.since, self._failed_starts = ray.get(call), time.monotonic(), 0
            actor.crew.arrived.append(actor)
        except RayError as error:
            ray.kill(actor.handle)
            self._failed_starts += self._cluster.are_examined  # until then, a bad node may be the cause
            if self._failed_starts > 2 * MOST_LOSSES and not self.nodes:
                raise InputError(f"Ray's workers cannot start: {cause_of(error)}") from None

    def _lacks_library(self, job: Job, piece: Piece) -> bool:
        """One that is imported only inside a function escapes the node's examination."""
        source = job.pair.learner.source
        return not isinstance(source, str) and piece.missing in source.not_copied

    def _verdict(self, actor: Actor, job: Job, task: Task, error: RayError) -> Piece | None:
        """None if the work is to be tried again."""
        if isinstance(error, RayTaskError) and not isinstance(error.cause, RayError):
            return Piece(error=one_line(error.cause), output=error.traceback_str)
        job.lost += 1
        is_last = job.lost >= MOST_LOSSES * job.shares(job.seeds) / job.shares(task.seeds)
        is_late = task.timeout and time.monotonic() - actor.since > task.timeout
        if not (is_last or is_late):
            return None
        try:
            output = ray.get(run_on(actor.node, last_words, *task.scratch), timeout=60)
        except RayError:
            output = ""
        if is_late and timed_out(output):
            return Piece(error=f"it ran longer than its timeout of {task.timeout:g} s", output=output)
        maybe = "" if isinstance(error, OutOfMemoryError) else "a crash, or "
        died = f"its worker process died at every attempt: {maybe}too little memory"
        return Piece(error=died, output=f"{output}{cause_of(error)}\n") if is_last else None

    def close(self) -> None:
        for actor in self._calls.values():
            ray.kill(actor.handle)
        for crew in self._crews.values():
            crew.close()
