"""The Ray actors, and the life of one.

    created --> STARTING --> UNCHECKED --> IDLE --> BUSY
                                 ^                   |
                                 +-------------------+

- STARTING: Ray is looking for a node with the resources. An autoscaler sees the request, and may add a node.
  The actor's first call returns the ID of its node.
- UNCHECKED: the actor waits until its node is known to be healthy, which is usually so already.
- IDLE: it may be given tasks.
- BUSY: it runs one call, of one or more tasks. A task can show that the node lacks a library, so the actor
  is UNCHECKED again afterwards.

An actor is killed when a call of it fails, when its node is found to be unhealthy, when it has been surplus
for a while, or when the pool closes. It is never restarted: `ActorGroup.resize` creates another if needed.
Only `ActorGroup` changes an actor's state.
"""

import math
import time
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import ray
from ray.exceptions import RayError

from exobench.errors import InputError
from sweeps.execution.cluster import ONE_THREAD
from sweeps.execution.jobs import Workload
from sweeps.execution.progress import duration, say
from sweeps.execution.scheduling.backlog import Assignment
from sweeps.execution.scheduling.nodes import Nodes
from sweeps.execution.worker.actor import Worker
from sweeps.execution.worker.serialization import Serialized
from sweeps.execution.worker.tasks import Task, TaskResult
from sweeps.spec.learner_entries import Resources

MAX_STARTING = 256
GROWTH_SECONDS = 600  # how long an autoscaler may take to add a node that is large enough

State = Enum("State", ["STARTING", "UNCHECKED", "IDLE", "BUSY"])


@dataclass(eq=False)
class Actor:
    """The driver's record of one Ray actor.

    Attributes:
        handle: Ray's handle.
        state: Where it is in its life.
        since: When it entered that state, by `time.monotonic`.
        node: The ID of its node, once it has started.
        workload: The workload that it has loaded.
        payloads: What it has been sent of that workload.
        tasks: The tasks of its latest call, each with its job.
        calls: How many calls it has been given, by their workload's name. The first also loads the code.
    """

    handle: Any
    state: State = State.STARTING
    since: float = field(default_factory=time.monotonic)
    node: str = ""
    workload: Workload | None = None
    payloads: dict[str, Serialized] = field(default_factory=dict)
    tasks: dict[Assignment, Task] = field(default_factory=dict)
    calls: dict[str, int] = field(default_factory=dict)


class ActorGroup:
    """The actors that ask for the same resources: as many as their work can use, on healthy nodes only.

    Args:
        resources: What each actor asks of Ray.
        name: The first learner that asked for these resources, for messages.
        nodes: The cluster's nodes.

    Attributes:
        capacity: How many such actors fit in the cluster.
    """

    def __init__(self, resources: Resources, name: str, nodes: Nodes) -> None:
        self.capacity = 1
        self._resources = resources
        self._name = name
        self._nodes = nodes
        # The actors in each state, oldest first, each with its call in flight if it has one.
        self._actors: dict[State, dict[Actor, Any]] = {state: {} for state in State}
        self._unhealthy_seen = 0
        self._waiting_for_node_since: float | None = None
        options: dict[str, Any] = {"num_cpus": resources.cpus, "num_gpus": resources.gpus}
        if resources.cpus > 1:
            options["runtime_env"] = {"env_vars": dict.fromkeys(ONE_THREAD, str(math.ceil(resources.cpus)))}
        self._actor_class = ray.remote(enable_task_events=False, **options)(Worker)

    def count(self, state: State) -> int:
        """The number of actors in `state`."""
        return len(self._actors[state])

    def calls(self) -> dict[ray.ObjectRef, Actor]:
        """The calls in flight, each with its actor."""
        in_flight = self._actors[State.STARTING] | self._actors[State.BUSY]
        return {call: actor for actor, call in in_flight.items()}

    def resize(self, max_actors: int, waiting_blocks: int, idle_seconds: float) -> None:
        """Create or kill actors, so that there is one for each block of seeds that runs or waits.

        Args:
            max_actors: The most actors to have.
            waiting_blocks: The blocks of seeds in the backlog.
            idle_seconds: How long a surplus actor is kept, since a search's next batch may need it.
        """
        wanted = min(max_actors, self.count(State.BUSY) + min(waiting_blocks, MAX_STARTING))
        surplus = sum(map(self.count, State)) - wanted
        for _ in range(-surplus):
            handle = self._actor_class.options(label_selector=self._nodes.label_selector()).remote()
            self._actors[State.STARTING][Actor(handle)] = handle.node_id.remote()
        long_ago = time.monotonic() - idle_seconds
        starting = self._actors[State.STARTING]
        idle = self._actors[State.IDLE]
        for _ in range(surplus):
            if starting and next(iter(starting)).since < long_ago:
                self._kill(next(reversed(starting)))  # the newest is the furthest from being ready
            elif idle and next(iter(idle)).since < long_ago:
                self._kill(next(iter(idle)))
            else:
                break

    def finish_starting(self, actor: Actor) -> None:
        """Take the answer to the first call of `actor`. Raises a `RayError` if it could not start."""
        actor.node = self._finish_call(actor)

    def check_nodes(self) -> None:
        """Make the actors on healthy nodes idle, and kill those on unhealthy nodes."""
        suspects = list(self._actors[State.UNCHECKED])
        if len(self._nodes.unhealthy) > self._unhealthy_seen:
            self._unhealthy_seen = len(self._nodes.unhealthy)
            suspects += self._actors[State.IDLE]
            for actor in list(self._actors[State.STARTING]):  # Ray may be placing it on that node
                self._kill(actor)
        for actor in suspects:
            if actor.node in self._nodes.unhealthy:
                self._kill(actor)
            elif actor.node in self._nodes.healthy:
                self._move(actor, State.IDLE)

    def next_idle(self) -> Actor:
        """The actor that became idle last. Using it first lets surplus ones reach their time limit."""
        return next(reversed(self._actors[State.IDLE]))

    def start_tasks(
        self, actor: Actor, tasks: dict[Assignment, Task], payloads: dict[str, Serialized]
    ) -> None:
        """Send an idle `actor` some `tasks` of one workload, with those of its `payloads` that it lacks."""
        changed = {name: each for name, each in payloads.items() if actor.payloads.get(name) is not each}
        workload = next(iter(tasks)).job.workload
        actor.workload = workload
        actor.payloads = payloads
        actor.tasks = tasks
        actor.calls[workload.name] = actor.calls.get(workload.name, 0) + 1
        self._move(actor, State.BUSY, actor.handle.run.remote(list(tasks.values()), changed))

    def finish_tasks(self, actor: Actor) -> list[TaskResult]:
        """The results of the call of a busy `actor`. Raises a `RayError` if the call failed."""
        return self._finish_call(actor)

    def update_capacity(self, has_work: bool) -> None:
        """Count the actors that fit in the cluster, and complain if there is work (`has_work`) and none fits.

        A cluster that may grow is waited for. On any other, this raises an `InputError` at once.
        """
        asked = {"CPU": self._resources.cpus, "GPU": self._resources.gpus}
        offers = self._nodes.usable.values()
        self.capacity = sum(
            min(int(offer.get(name, 0) / amount + 1e-9) for name, amount in asked.items() if amount)
            for offer in offers
        )
        if self.capacity or not has_work:
            self._waiting_for_node_since = None
            return
        cpus, gpus = (max((offer.get(name, 0) for offer in offers), default=0) for name in asked)
        problem = (
            f"no node has the resources that {self._name} needs (cpus: {self._resources.cpus:g}, "
            f"gpus: {self._resources.gpus:g}). The most on a node is cpus: {cpus:g}, gpus: {gpus:g}."
        )
        error = InputError(f"{problem} Lower its `resources`, or use a larger machine.")
        if not self._nodes.can_grow:
            raise error
        has_deadline = self._resources != Resources()  # a cluster may begin with no worker node at all
        if self._waiting_for_node_since is None:
            self._waiting_for_node_since = time.monotonic()
            limit = f" up to {duration(GROWTH_SECONDS)}" if has_deadline else ""
            say(f"Waiting{limit} for a new node: {problem}")
        elif has_deadline and time.monotonic() - self._waiting_for_node_since > GROWTH_SECONDS:
            raise error

    def close(self) -> None:
        """Kill every actor."""
        for actors in self._actors.values():
            for actor in list(actors):
                self._kill(actor)

    def _finish_call(self, actor: Actor) -> Any:
        try:
            answer = ray.get(self._actors[actor.state][actor])
        except RayError:
            self._kill(actor)
            raise
        self._move(actor, State.UNCHECKED)
        return answer

    def _move(self, actor: Actor, state: State, call: ray.ObjectRef | None = None) -> None:
        del self._actors[actor.state][actor]
        self._actors[state][actor] = call
        actor.state = state
        actor.since = time.monotonic()

    def _kill(self, actor: Actor) -> None:
        del self._actors[actor.state][actor]
        ray.kill(actor.handle)
