"""The pool of Ray actors: jobs go in through `add`, and come out finished through `collect`."""

import math
import secrets
import time
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

import ray
from ray.exceptions import RayError

from exobench.errors import InputError
from sweeps.execution.cluster import is_head_started_here
from sweeps.execution.jobs import Job, Workload
from sweeps.execution.progress import say
from sweeps.execution.scheduling.actors import Actor, ActorGroup, State
from sweeps.execution.scheduling.backlog import Assignment, Backlog
from sweeps.execution.scheduling.batching import Batching
from sweeps.execution.scheduling.nodes import Nodes, ray_error_summary
from sweeps.execution.scheduling.payloads import Payloads
from sweeps.execution.scheduling.retries import final_failure
from sweeps.execution.worker.capture import OUTPUT_BYTES
from sweeps.execution.worker.tasks import Task, TaskResult
from sweeps.spec.learner_entries import Resources

MAX_FAILED_STARTS = 10  # in a row, with no work done yet
IDLE_SECONDS = 20  # after which a surplus actor gives its resources back
YIELD_SECONDS = 1  # the same, while work that needs other resources waits
TRACEBACK_BYTES = 8000  # the least output that is kept of a task


@dataclass
class Usage:
    """What the pool's actors have done so far.

    Attributes:
        nodes: The IDs of the nodes that have returned results.
        seconds: The time spent computing, summed over the actors.
        overheads: For each recent task, the seconds that it took beyond its computing.
    """

    nodes: set[str] = field(default_factory=set)
    seconds: float = 0.0
    overheads: deque[float] = field(default_factory=lambda: deque(maxlen=200))


class Pool:
    """Runs jobs on the Ray cluster that this process is connected to.

    Args:
        max_workers: The most actors to keep busy, or None for as many as the cluster has room for.
        workloads: The workloads to expect. A node gets work only if it can import their users' code.
    """

    def __init__(self, max_workers: int | None, workloads: Iterable[Workload]) -> None:
        self.usage = Usage()
        self._max_workers = max_workers or 10**6
        self._payloads = Payloads()
        user_code = {
            code.digest: self._payloads.of_code(code, workload.name)
            for workload in workloads
            for code in workload.user_code
        }
        self._nodes = Nodes(list(user_code.values()), say, is_head_started_here())
        self._batching = Batching()
        self._backlogs: dict[Resources, Backlog] = {}
        self._groups: dict[Resources, ActorGroup] = {}
        self._id = secrets.token_hex(6)  # keeps the temporary folders of two sweeps on one node apart
        self._refreshed_at = -math.inf
        self._failed_starts = 0

    @property
    def busy(self) -> int:
        """The number of actors that are running tasks."""
        return sum(group.count(State.BUSY) for group in self._groups.values())

    def add(self, job: Job) -> None:
        """Queue `job`. It starts during a later `collect`."""
        resources = job.workload.resources
        if resources not in self._groups:
            self._groups[resources] = ActorGroup(resources, job.workload.name, self._nodes)
            self._backlogs[resources] = Backlog()
        self._backlogs[resources].add(job, job.seeds)

    def collect(self, timeout: float) -> list[Job]:
        """Hand out work, wait up to `timeout` seconds for a call to end, and return the finished jobs."""
        self._refresh_nodes()
        for resources in self._groups:
            self._dispatch(resources)
        finished = []
        for group, actor in self._wait(timeout):
            if actor.state is State.STARTING:
                self._finish_starting(group, actor)
            else:
                finished += self._finish_tasks(group, actor)
        for resources, group in self._groups.items():
            # Actors go on while the caller stores the results. The last jobs are held back, though: these
            # results may bring more jobs, and then there is no need to split them.
            if len(self._backlogs[resources]) >= min(self._max_workers, group.capacity):
                self._dispatch(resources)
        return finished

    def close(self) -> None:
        """Kill the actors. This also withdraws their requests to an autoscaler."""
        for group in self._groups.values():
            group.close()

    def _refresh_nodes(self) -> None:
        if time.monotonic() - self._refreshed_at < 0.1:
            return
        self._refreshed_at = time.monotonic()
        self._nodes.refresh()
        if causes := self._nodes.why_none_is_left():
            raise InputError(f"no node is left to work on. {causes}. Install there what the driver has.")
        for resources, group in self._groups.items():
            group.update_capacity(has_work=bool(self._backlogs[resources]))

    def _dispatch(self, resources: Resources) -> None:
        """Give work to the idle actors with these resources, and adjust their number to the work left."""
        group = self._groups[resources]
        backlog = self._backlogs[resources]
        group.check_nodes()
        while backlog and group.count(State.IDLE) and self.busy < self._max_workers:
            actor = group.next_idle()
            free_actors = min(self._max_workers - self.busy, group.capacity - group.count(State.BUSY))
            first = backlog.take(actor.workload, max(1, free_actors))
            workload = first.job.workload
            more = backlog.take_more(workload, self._batching.max_seeds(workload) - len(first.seeds))
            tasks = {assignment: self._task(*assignment) for assignment in (first, *more)}
            group.start_tasks(actor, tasks, self._payloads.of_workload(workload))
        others_wait = any(other for other in self._backlogs.values() if other is not backlog)
        group.resize(self._max_workers, backlog.blocks, YIELD_SECONDS if others_wait else IDLE_SECONDS)

    def _task(self, job: Job, seeds: range) -> Task:
        return Task(
            function=job.function,
            arguments=job.arguments,
            seeds=seeds,
            timeout=job.workload.timeout,
            folder_name=f"exobench-{self._id}-{job.key}-{seeds.start}",
            output_bytes=max(TRACEBACK_BYTES, OUTPUT_BYTES * len(seeds) // len(job.seeds)),
            about=job.about if seeds == range(job.seeds.stop) else "",
        )

    def _wait(self, timeout: float) -> list[tuple[ActorGroup, Actor]]:
        """The actors whose calls have ended, once there is one or the timeout has passed."""
        calls = {
            call: (group, actor) for group in self._groups.values() for call, actor in group.calls().items()
        }
        if not calls:  # every actor waits for its node's health check
            time.sleep(min(timeout, 0.1))
        ready, _ = ray.wait(list(calls), timeout=timeout)
        if ready and len(calls) > 2:
            ready, _ = ray.wait(list(calls), num_returns=len(calls), timeout=0)
        return [calls[call] for call in ready]

    def _finish_starting(self, group: ActorGroup, actor: Actor) -> None:
        try:
            group.finish_starting(actor)
            self._failed_starts = 0
        except RayError as error:
            if self._nodes.are_all_checked:  # until then, one unhealthy node may be the cause
                self._failed_starts += 1
            if self._failed_starts > MAX_FAILED_STARTS and not self.usage.nodes:
                raise InputError(f"Ray's workers cannot start: {ray_error_summary(error)}") from None

    def _finish_tasks(self, group: ActorGroup, actor: Actor) -> list[Job]:
        """Give each task's result to its job, or queue the task again, and return the finished jobs."""
        assert actor.workload
        elapsed = time.monotonic() - actor.since
        try:
            results = self._accept(actor, actor.workload, group.finish_tasks(actor), elapsed)
        except RayError as error:
            results = self._judge_failure(actor, actor.workload, error, elapsed)
        finished = []
        for assignment in actor.tasks:
            job, seeds = assignment
            if assignment not in results:
                self._backlogs[job.workload.resources].add(job, seeds, first=True)
                continue
            job.results[seeds] = results[assignment]
            if job.is_finished:
                finished.append(job)
        return finished

    def _accept(
        self, actor: Actor, workload: Workload, results: list[TaskResult], elapsed: float
    ) -> dict[Assignment, TaskResult]:
        """Record a call that returned. Its results are dropped if they show that the node lacks a library."""
        for job, _ in actor.tasks:
            job.deaths = 0
        # A library that is imported only inside a function escapes the node's health check.
        for module in filter(None, (result.missing_module for result in results)):
            if any(module in code.not_copied for code in workload.user_code):
                self._nodes.mark_unhealthy(actor.node, f"ModuleNotFoundError: No module named {module!r}")
                return {}
        seconds = sum(result.seconds for result in results)
        self.usage.nodes.add(actor.node)
        self.usage.seconds += seconds
        if not any(result.error for result in results):  # a failure says nothing about the usual time
            if actor.calls[workload.name] > 1:
                self.usage.overheads += [(elapsed - seconds) / len(results)] * len(results)
            seeds = sum(len(assignment.seeds) for assignment in actor.tasks)
            self._batching.record(workload, len(results), seeds, seconds)
        return dict(zip(actor.tasks, results, strict=True))

    def _judge_failure(
        self, actor: Actor, workload: Workload, error: RayError, elapsed: float
    ) -> dict[Assignment, TaskResult]:
        """The result of a task that has failed for good, or nothing if the call is to be tried again."""
        if len(actor.tasks) > 1:
            self._batching.disable(workload)
            return {}
        ((assignment, task),) = actor.tasks.items()
        assignment.job.deaths += 1
        result = final_failure(assignment.job, task, error, actor.node, elapsed)
        return {} if result is None else {assignment: result}
