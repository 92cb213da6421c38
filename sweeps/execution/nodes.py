"""The cluster's nodes: each is examined before it gets work, and a bad one is left out.

This imports nothing that a node may lack, since `examine` runs there.
"""

import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

ANSWER_SECONDS = 300


def versions() -> dict[str, str]:
    """What a node must share with the driver. NumPy's random streams may change between its versions."""
    return {"Python": ".".join(map(str, sys.version_info[:2])), "NumPy": import_module("numpy").__version__}


def examine(expected: dict[str, str], learners: bytes) -> str:
    """What is wrong with this node, or nothing. Importing the learners needs the rest to be in order."""
    try:
        for name, version in versions().items():
            if version != expected[name]:
                return f"it has {name} {version}, and the driver has {expected[name]}"
        import_module("sweeps.execution.host")
        for parcel in cloudpickle.loads(learners):
            with parcel.open().unpacked():
                pass
    except Exception as error:
        cause = error.__cause__ or error
        return f"{type(cause).__name__}: {cause}"
    return ""


def cause_of(error: RayError) -> str:
    cause = error.cause if isinstance(error, RayTaskError) else error
    text = f"{type(cause).__name__}: {cause}"
    return " ".join(text.strip().splitlines()[-1].split())[:300]


def run_on(node: str, function: Callable[..., Any], *arguments: Any) -> ray.ObjectRef:
    """In a process that is not used again."""
    pinned = NodeAffinitySchedulingStrategy(node, soft=False)
    return ray.remote(num_cpus=0, max_retries=1, max_calls=1, scheduling_strategy=pinned)(function).remote(
        *arguments
    )


class Nodes:
    def __init__(self, learners: list[Any], say: Callable[[str], None]) -> None:
        self.usable: dict[str, dict[str, float]] = {}  # the resources of those that are not known to be bad
        self.good: set[str] = set()
        self.bad: dict[str, str] = {}  # each one's name and cause
        self._learners, self._say = cloudpickle.dumps(learners), say
        self._alive: dict[str, dict[str, Any]] = {}
        self._exams: dict[ray.ObjectRef, tuple[str, float]] = {}
        self._listed_at = -float("inf")
        # A node that this process started has its environment, and such a cluster does not grow.
        started = ray._private.worker._global_node
        self.can_grow = not (started and started.is_head())
        if not self.can_grow:
            self.good.add(ray.get_runtime_context().get_node_id())

    @property
    def are_examined(self) -> bool:
        return not self._exams

    def why_none_is_left(self) -> str:
        return "" if self.usable else "; ".join(self.bad[node] for node in self._alive if node in self.bad)

    def refresh(self) -> None:
        if time.monotonic() - self._listed_at > 2:
            self._list()
        if self._exams:
            for call in ray.wait(list(self._exams), num_returns=len(self._exams), timeout=0)[0]:
                try:
                    cause = ray.get(call)
                except RayError as error:
                    cause = cause_of(error)
                self.judge(self._exams.pop(call)[0], cause)

    def _list(self) -> None:
        self._listed_at = now = time.monotonic()
        working = (node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU"))
        self._alive = {node["NodeID"]: node for node in working}
        self.usable = {name: node["Resources"] for name, node in self._alive.items() if name not in self.bad}
        for call, (node, began) in list(self._exams.items()):
            if now - began > ANSWER_SECONDS:
                del self._exams[call]
                self.judge(node, f"no worker started there in {ANSWER_SECONDS} s")
        for node in self.usable.keys() - self.good - {node for node, _ in self._exams.values()}:
            self._exams[run_on(node, examine, versions(), self._learners)] = node, now

    def judge(self, node: str, cause: str) -> None:
        if not cause:
            self.good.add(node)
        elif node not in self.bad and node in self._alive:
            known = self._alive[node]
            name = f"{known['NodeManagerHostname']} ({known['NodeManagerAddress']}, id {node[:8]})"
            self.bad[node] = f"{name}: {' '.join(cause.split()).rstrip('.')[:300]}"
            self.good.discard(node)
            self.usable.pop(node, None)
            self._say(f"Left out the node {self.bad[node]}.")
