"""The actors of one size: as many as their work can use, on good nodes only."""

import math
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import ray

from exobench.errors import InputError
from sweeps.execution.backlog import Backlog, Job
from sweeps.execution.cluster import ONE_THREAD
from sweeps.execution.host import Host, Task
from sweeps.execution.nodes import Nodes
from sweeps.execution.progress import duration, say
from sweeps.spec.learner_entries import Resources
from sweeps.spec.pair import Pair

MOST_STARTING = 256
GROWTH_SECONDS = 600  # that a cluster is given to add a node which is large enough


@dataclass(eq=False)
class Actor:
    crew: "Crew"
    handle: Any
    node: str = ""  # once it has started
    pair: Pair | None = None
    work: list[tuple[Job, Task]] = field(default_factory=list)
    warm: set[str] = field(default_factory=set)  # the learners that it has compiled or loaded
    since: float = field(default_factory=time.monotonic)  # it began to start, to work or to idle


class Crew:
    """An actor that waits for a core asks the autoscaler for one. That request ends with the sweep."""

    def __init__(
        self, size: Resources, learner: str, nodes: Nodes, calls: dict[ray.ObjectRef, Actor]
    ) -> None:
        self.backlog, self.busy = Backlog(), 0
        self.starting: dict[Actor, ray.ObjectRef] = {}
        self.arrived: list[Actor] = []  # until their node is found good
        self.idle: deque[Actor] = deque()  # the longest idle first
        self.places = 1  # for actors of this size, in the whole cluster
        self._size, self._learner, self._nodes, self._calls = size, learner, nodes, calls
        self._unmet_since: float | None = None
        self._left_out = 0
        threads = dict.fromkeys(ONE_THREAD, str(math.ceil(size.cpus)))
        more = {"runtime_env": {"env_vars": threads}} if size.cpus > 1 else {}
        remote = ray.remote(num_cpus=size.cpus, num_gpus=size.gpus, enable_task_events=False, **more)
        self._host = remote(Host)

    def admit(self) -> None:
        """Those that have started on a good node may work."""
        waiting, self.arrived = self.arrived, []
        if len(self._nodes.bad) > self._left_out:  # any that exist may be there, or on their way
            self._left_out = len(self._nodes.bad)
            waiting, self.idle = [*self.idle, *waiting], deque()
            for actor in list(self.starting):
                self._cancel(actor)
        for actor in waiting:
            if actor.node in self._nodes.bad:
                ray.kill(actor.handle)
            else:
                (self.idle if actor.node in self._nodes.good else self.arrived).append(actor)

    def resize(self, most: int, idle_seconds: float) -> None:
        wanted = min(most, self.busy + min(self.backlog.shares, MOST_STARTING))
        spare = self.busy + len(self.starting) + len(self.arrived) + len(self.idle) - wanted
        for _ in range(-spare):
            elsewhere = {"ray.io/node-id": f"!in({','.join(self._nodes.bad)})"} if self._nodes.bad else None
            actor = Actor(self, self._host.options(label_selector=elsewhere).remote())
            self.starting[actor] = actor.handle.node.remote()
            self._calls[self.starting[actor]] = actor
        old = time.monotonic() - idle_seconds  # not at once: a search's next batch may need them
        for _ in range(spare):
            if self.starting and next(iter(self.starting)).since < old:
                self._cancel(next(reversed(self.starting)))
            elif self.idle and self.idle[0].since < old:
                ray.kill(self.idle.popleft().handle)
            else:
                break

    def _cancel(self, actor: Actor) -> None:
        ray.kill(self._calls.pop(self.starting.pop(actor)).handle)

    def count_places(self) -> None:
        """A request that no node can meet is said at once. Only a cluster that may grow is waited for."""
        asked = {"CPU": self._size.cpus, "GPU": self._size.gpus}
        offers = self._nodes.usable.values()
        self.places = sum(
            min(int(offer.get(kind, 0) / amount + 1e-9) for kind, amount in asked.items() if amount)
            for offer in offers
        )
        if self.places or not self.backlog.count:
            self._unmet_since = None
            return
        cpus, gpus = (max((offer.get(kind, 0) for offer in offers), default=0) for kind in asked)
        unmet = (
            f"no node has the resources that {self._learner} needs (cpus: {self._size.cpus:g}, "
            f"gpus: {self._size.gpus:g}). The most on a node is cpus: {cpus:g}, gpus: {gpus:g}."
        )
        is_plain = self._size == Resources()  # a cluster may begin with no worker at all
        if self._unmet_since is None and self._nodes.can_grow:
            self._unmet_since = time.monotonic()
            say(f"Waiting{'' if is_plain else f' up to {duration(GROWTH_SECONDS)}'} for a new node: {unmet}")
        elif self._unmet_since is None or (
            time.monotonic() - self._unmet_since > GROWTH_SECONDS and not is_plain
        ):
            raise InputError(f"{unmet} Lower its `resources`, or use a larger machine.")

    def close(self) -> None:
        for actor in (*self.arrived, *self.idle):
            ray.kill(actor.handle)
