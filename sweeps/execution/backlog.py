"""The work that waits for an actor, and which of it an actor takes next."""

import heapq
import itertools
import json
import math
from collections import Counter, deque
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from exobench.simulation import BATCH_SEEDS
from exobench.tabular.kernels import LANES
from sweeps.spec.pair import Pair
from sweeps.tuning.trial import Request

if TYPE_CHECKING:
    from sweeps.execution.host import Piece

NEW_LEARNER, NEW_PAIR, KNOWN = range(3)
MOST_JOBS = 32  # in one call


@dataclass(eq=False)
class Job:
    """The seeds that a request needs and its result file lacks."""

    pair: Pair
    request: Request
    seeds: range
    pieces: dict[int, "Piece"] = field(default_factory=dict)  # by first seed
    seeds_done: int = 0
    lost: int = 0  # the times that an actor died on it

    @cached_property
    def about(self) -> str:
        """What its result file says of itself."""
        pair, request = self.pair, self.request
        names = {"scenario": pair.scenario.name, "learner": pair.learner.written["learner"]}
        asked = {"settings": request.settings, "purpose": request.purpose, "seed": pair.sweep.seed}
        return json.dumps(names | asked)

    def in_order(self) -> list["Piece"]:
        return [self.pieces[first] for first in sorted(self.pieces)]

    def shares(self, seeds: range) -> int:
        """The actors that these seeds can keep busy."""
        return math.ceil(len(seeds) / self.grain)

    @property
    def grain(self) -> int:
        return LANES if isinstance(self.pair.learner.source, str) else 1  # fewer than LANES cost as much


class Backlog:
    """Each learner and then each pair gets two turns first, so that all costs are known early.

    Both go to one actor, since the first also pays for warming up.
    """

    def __init__(self) -> None:
        self._waiting: dict[Pair, deque[tuple[Job, range]]] = {}
        self._queue: list[tuple[int, float, int, Pair]] = []  # a heap; pairs with no work are skipped
        self._arrivals = itertools.count()
        self._learners: set[str] = set()
        self._turns: Counter[Pair] = Counter()
        self.count = 0
        self.shares = 0

    def add(self, job: Job, seeds: range, first: bool = False) -> None:
        pair = job.pair
        if pair not in self._waiting:
            self._waiting[pair] = deque()
            if pair not in self._turns:
                self._line_up(pair, NEW_PAIR if pair.learner.name in self._learners else NEW_LEARNER)
                self._turns[pair] = 0
                self._learners.add(pair.learner.name)
            self._line_up(pair, KNOWN)
        self._waiting[pair].insert(0 if first else len(self._waiting[pair]), (job, seeds))
        self.count += 1
        self.shares += job.shares(seeds)

    def _line_up(self, pair: Pair, turn: int) -> None:
        heapq.heappush(self._queue, (turn, -pair.weight, next(self._arrivals), pair))

    def _next_pair(self, hosted: Pair | None) -> Pair:
        while self._queue[0][-1] not in self._waiting:
            heapq.heappop(self._queue)
        turn, _, _, pair = self._queue[0]
        if hosted is not None and hosted in self._waiting and (turn == KNOWN or self._turns[hosted] == 1):
            return hosted
        return pair if turn == KNOWN else heapq.heappop(self._queue)[-1]

    def take(self, hosted: Pair | None, free_cores: int) -> tuple[Job, range]:
        """More of the pair that the actor hosts, or else of the heaviest. Split if cores would go idle."""
        pair = self._next_pair(hosted)
        self._turns[pair] += 1
        parts = max(1, free_cores // self.count)
        job, seeds = self._pop(pair)
        size = min(BATCH_SEEDS, math.ceil(job.shares(seeds) / parts) * job.grain)
        if seeds[size:]:
            self.add(job, seeds[size:], first=True)
        return job, seeds[:size]

    def take_more(self, pair: Pair, room: int) -> list[tuple[Job, range]]:
        """More of a pair's jobs, to join one that was taken, with at most `room` seeds in all."""
        taken: list[tuple[Job, range]] = []
        while pair in self._waiting and len(taken) + 1 < MOST_JOBS:
            if (room := room - len(self._waiting[pair][0][1])) < 0:
                break
            taken.append(self._pop(pair))
        return taken

    def _pop(self, pair: Pair) -> tuple[Job, range]:
        job, seeds = self._waiting[pair].popleft()
        if not self._waiting[pair]:
            del self._waiting[pair]
        self.count -= 1
        self.shares -= job.shares(seeds)
        return job, seeds
