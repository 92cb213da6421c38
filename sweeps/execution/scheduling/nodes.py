"""The cluster's nodes. Each gets a health check before it gets work, and an unhealthy one is left out.

`health_check` runs on the nodes, so this module imports nothing that a node may lack.
"""

import math
import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import ray
from ray import cloudpickle
from ray.exceptions import RayError, RayTaskError
from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

CHECK_SECONDS = 300  # the longest that a health check may take
LISTING_SECONDS = 2  # between two requests for the list of nodes


def versions() -> dict[str, str]:
    """The versions that a node must share with the driver. NumPy's random streams may change with its own."""
    return {"Python": ".".join(map(str, sys.version_info[:2])), "NumPy": import_module("numpy").__version__}


def health_check(expected: dict[str, str], user_code: bytes) -> str:
    """Check that this node can run the sweep.

    Args:
        expected: The driver's `versions()`.
        user_code: A pickled list of serialised bundles. It is opened last, since that needs the libraries.

    Returns:
        What is wrong with the node, or "".
    """
    try:
        for name, version in versions().items():
            if version != expected[name]:
                return f"it has {name} {version}, and the driver has {expected[name]}"
        import_module("sweeps.execution.worker.actor")
        import_module("sweeps.execution.worker.trial")
        for payload in cloudpickle.loads(user_code):
            with payload.load().unpacked():
                pass
    except Exception as error:
        cause = error.__cause__ or error
        return f"{type(cause).__name__}: {cause}"
    return ""


def ray_error_summary(error: RayError) -> str:
    """The last line of `error`, or of the exception on the worker that it wraps."""
    cause = error.cause if isinstance(error, RayTaskError) else error
    text = f"{type(cause).__name__}: {cause}"
    return " ".join(text.strip().splitlines()[-1].split())[:300]


def run_on_node(node: str, function: Callable[..., Any], *arguments: Any) -> ray.ObjectRef:
    """Start `function(*arguments)` on the node with the ID `node`, in a process that is not used again."""
    pinned = NodeAffinitySchedulingStrategy(node, soft=False)
    task = ray.remote(num_cpus=0, max_retries=1, max_calls=1, scheduling_strategy=pinned)(function)
    return task.remote(*arguments)


class Nodes:
    """The nodes that have CPUs, and the health of each. A node that joins later is checked too.

    Args:
        user_code: The serialised bundles that a healthy node can import.
        say: Tells the user that a node is left out.
        is_started_here: Whether this process started the cluster. Such a cluster does not grow.

    Attributes:
        usable: The resources of each live node that is not known to be unhealthy, by its ID.
        healthy: The IDs of the nodes that passed their check.
        unhealthy: The name and fault of each node that is left out, by its ID.
        can_grow: Whether nodes may still be added to the cluster.
    """

    def __init__(self, user_code: list[Any], say: Callable[[str], None], is_started_here: bool) -> None:
        self.usable: dict[str, dict[str, float]] = {}
        self.healthy: set[str] = set()
        self.unhealthy: dict[str, str] = {}
        self._user_code = cloudpickle.dumps(user_code)
        self._say = say
        self._alive: dict[str, dict[str, Any]] = {}
        self._checks: dict[ray.ObjectRef, tuple[str, float]] = {}  # in flight, with their node and start
        self._listed_at = -math.inf
        self.can_grow = not is_started_here
        if is_started_here:  # the head then has this process's environment
            self.healthy.add(ray.get_runtime_context().get_node_id())

    @property
    def are_all_checked(self) -> bool:
        """Whether no health check is in flight."""
        return not self._checks

    def label_selector(self) -> dict[str, str] | None:
        """The value of Ray's `label_selector` option that keeps an actor off the unhealthy nodes."""
        return {"ray.io/node-id": f"!in({','.join(self.unhealthy)})"} if self.unhealthy else None

    def why_none_is_left(self) -> str:
        """The faults of the live nodes if all of them are unhealthy, and otherwise ""."""
        if self.usable:
            return ""
        return "; ".join(self.unhealthy[node] for node in self._alive if node in self.unhealthy)

    def refresh(self) -> None:
        """Look for new nodes, start their health checks, and take the results of those that have ended."""
        if time.monotonic() - self._listed_at > LISTING_SECONDS:
            self._list_nodes()
        if not self._checks:
            return
        ended, _ = ray.wait(list(self._checks), num_returns=len(self._checks), timeout=0)
        for call in ended:
            node, _ = self._checks.pop(call)
            try:
                fault = ray.get(call)
            except RayError as error:
                fault = ray_error_summary(error)
            if fault:
                self.mark_unhealthy(node, fault)
            else:
                self.healthy.add(node)

    def mark_unhealthy(self, node: str, fault: str) -> None:
        """Leave out the node with the ID `node`, and tell the user of its `fault`."""
        if node in self.unhealthy or node not in self._alive:
            return
        details = self._alive[node]
        name = f"{details['NodeManagerHostname']} ({details['NodeManagerAddress']}, id {node[:8]})"
        self.unhealthy[node] = f"{name}: {' '.join(fault.split()).rstrip('.')[:300]}"
        self.healthy.discard(node)
        self.usable.pop(node, None)
        self._say(f"Left out the node {self.unhealthy[node]}.")

    def _list_nodes(self) -> None:
        now = self._listed_at = time.monotonic()
        with_cpus = (node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU"))
        self._alive = {node["NodeID"]: node for node in with_cpus}
        self.usable = {
            node: details["Resources"] for node, details in self._alive.items() if node not in self.unhealthy
        }
        for call, (node, started_at) in list(self._checks.items()):
            if now - started_at > CHECK_SECONDS:
                del self._checks[call]
                self.mark_unhealthy(node, f"no worker started there in {CHECK_SECONDS} s")
        for node in self.usable.keys() - self.healthy - {node for node, _ in self._checks.values()}:
            self._checks[run_on_node(node, health_check, versions(), self._user_code)] = node, now
