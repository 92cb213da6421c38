"""The work that waits for an actor, and the order in which actors take it."""

import heapq
import itertools
import math
from collections import Counter, deque
from typing import NamedTuple

from exobench.simulation import BATCH_SEEDS
from sweeps.execution.jobs import Job, Workload

NEW_NAME, NEW_WORKLOAD, TIMED = range(3)  # priorities, the most urgent first
MAX_TASKS_PER_CALL = 32


class Assignment(NamedTuple):
    """Some or all of a job's seeds."""

    job: Job
    seeds: range


class Backlog:
    """A priority queue of assignments.

    First each learner, and then each workload, gets two turns, so that the time left can be estimated early.
    Both turns go to one actor, because the first also pays for warming up. After that an actor keeps to the
    workload that it has loaded, and otherwise takes the heaviest.

    Attributes:
        blocks: The number of blocks of seeds that wait, which is the most actors that could share them.
    """

    def __init__(self) -> None:
        self.blocks = 0
        self._size = 0
        self._waiting: dict[Workload, deque[Assignment]] = {}
        self._heap: list[tuple[int, float, int, Workload]] = []  # workloads with no work left are skipped
        self._arrivals = itertools.count()
        self._names: set[str] = set()
        self._turns: Counter[Workload] = Counter()

    def __len__(self) -> int:
        return self._size

    def add(self, job: Job, seeds: range, first: bool = False) -> None:
        """Queue `seeds` of `job` behind the rest of its workload, or ahead of it if `first`."""
        workload = job.workload
        if workload not in self._waiting:
            self._waiting[workload] = deque()
            if workload not in self._turns:
                self._push(workload, NEW_WORKLOAD if workload.name in self._names else NEW_NAME)
                self._turns[workload] = 0
                self._names.add(workload.name)
            self._push(workload, TIMED)
        queue = self._waiting[workload]
        queue.insert(0 if first else len(queue), Assignment(job, seeds))
        self._size += 1
        self.blocks += workload.blocks(seeds)

    def take(self, loaded: Workload | None, free_actors: int) -> Assignment:
        """Remove and return an actor's next assignment.

        Args:
            loaded: The workload that the actor has loaded, if any.
            free_actors: How many actors could work now. A job is split if some of them would have nothing.
        """
        workload = self._next_workload(loaded)
        self._turns[workload] += 1
        parts = max(1, free_actors // len(self))
        job, seeds = self._pop(workload)
        size = min(BATCH_SEEDS, math.ceil(workload.blocks(seeds) / parts) * workload.seeds_per_block)
        if seeds[size:]:
            self.add(job, seeds[size:], first=True)
        return Assignment(job, seeds[:size])

    def take_more(self, workload: Workload, max_seeds: int) -> list[Assignment]:
        """Remove and return assignments of `workload`, of `max_seeds` at most, to share a call with one."""
        taken: list[Assignment] = []
        while workload in self._waiting and len(taken) + 1 < MAX_TASKS_PER_CALL:
            max_seeds -= len(self._waiting[workload][0].seeds)
            if max_seeds < 0:
                break
            taken.append(self._pop(workload))
        return taken

    def _push(self, workload: Workload, priority: int) -> None:
        heapq.heappush(self._heap, (priority, -workload.weight, next(self._arrivals), workload))

    def _next_workload(self, loaded: Workload | None) -> Workload:
        while self._heap[0][-1] not in self._waiting:
            heapq.heappop(self._heap)
        priority, _, _, workload = self._heap[0]
        if loaded is not None and loaded in self._waiting and (priority == TIMED or self._turns[loaded] == 1):
            return loaded
        return workload if priority == TIMED else heapq.heappop(self._heap)[-1]

    def _pop(self, workload: Workload) -> Assignment:
        assignment = self._waiting[workload].popleft()
        if not self._waiting[workload]:
            del self._waiting[workload]
        self._size -= 1
        self.blocks -= workload.blocks(assignment.seeds)
        return assignment
