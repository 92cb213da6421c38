"""The work that waits for an actor, and which of it an actor takes next."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from exobench.planning.kernels import LANES
from exobench.simulation import BATCH_SEEDS
from sweeps.spec.pair import Pair
from sweeps.tuning.search import Request

if TYPE_CHECKING:
    from sweeps.execution.host import Piece


@dataclass(eq=False)
class Job:
    """The seeds that a request needs and its result file lacks."""

    pair: Pair
    request: Request
    seeds: range
    pieces: dict[int, "Piece"] = field(default_factory=dict)  # by first seed
    seeds_done: int = 0
    lost: int = 0  # the times that an actor died on it

    def shares(self, seeds: range) -> int:
        """The actors that these seeds can keep busy."""
        return math.ceil(len(seeds) / self.grain)

    @property
    def grain(self) -> int:
        return LANES if isinstance(self.pair.learner.source, str) else 1  # fewer than LANES cost as much


class Backlog:
    def __init__(self) -> None:
        self._waiting: dict[Pair, deque[tuple[Job, range]]] = {}
        self.count = 0
        self.shares = 0

    def add(self, job: Job, seeds: range, first: bool = False) -> None:
        waiting = self._waiting.setdefault(job.pair, deque())
        waiting.insert(0 if first else len(waiting), (job, seeds))
        self.count += 1
        self.shares += job.shares(seeds)

    def take(self, hosted: Pair | None, free_cores: int) -> tuple[Job, range]:
        """More of the pair that the actor hosts, or else of the heaviest. Split if cores would go idle."""
        pair = (
            hosted
            if hosted is not None and hosted in self._waiting
            else max(self._waiting, key=lambda p: p.weight)
        )
        parts = max(1, free_cores // self.count)
        job, seeds = self._waiting[pair].popleft()
        self.count -= 1
        self.shares -= job.shares(seeds)
        size = min(BATCH_SEEDS, math.ceil(job.shares(seeds) / parts) * job.grain)
        if seeds[size:]:
            self.add(job, seeds[size:], first=True)
        if not self._waiting[pair]:
            del self._waiting[pair]
        return job, seeds[:size]
