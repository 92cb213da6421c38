"""Every use of a private name of Ray. They serve only to start nodes: joining a cluster needs none.

Ray has no public setting for these things, and may rename any of them in a release. So each is looked up by
name when it is needed, and is of one of two kinds:

- A safeguard keeps Ray from contacting other machines. If it is missing, no node is started.
- A convenience makes a start quicker or tidier. If it is missing, the node starts without it.
"""

import pkgutil
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from functools import partial
from pathlib import Path
from subprocess import Popen
from typing import Any

from exobench.errors import InputError

_NODE = "ray._private.node:Node"
_CONSTANTS = "ray._private.ray_constants:"
_SERVICES = "ray._private.services:"
_UTILS = "ray._private.utils:"
_WORKER = "ray._private.worker:"
_COMPILED = "ray._raylet:"
_UNUSED_PORTS = "METRICS_AGENT_PORT_NAME", "METRICS_EXPORT_PORT_NAME", "DASHBOARD_AGENT_LISTEN_PORT_NAME"
_MISSING = ImportError, AttributeError, TypeError  # what a new name or signature raises


@contextmanager
def minimal_node(on_loopback: bool, agent_port: int) -> Iterator[None]:
    """Make a Ray node that starts within this context run only the processes that a sweep uses.

    Args:
        on_loopback: Whether the node listens on the loopback address only.
        agent_port: A port for the node's agent, which `reserved_port` holds for as long as the node runs.

    Raises:
        InputError: If this version of Ray lacks a safeguard.
    """
    with ExitStack() as stack:
        for owner, name, value in _safeguards(on_loopback):
            try:
                stack.enter_context(_replaced(owner, name, value))
            except _MISSING as error:
                raise _unsupported(f"be kept from contacting other machines ({error})") from None
        for owner, name, wrapper in _conveniences(agent_port):
            with suppress(*_MISSING):
                stack.enter_context(_replaced(owner, name, wrapper(_find(owner, name))))
        yield


@contextmanager
def reserved_port() -> Iterator[int]:
    """Yield a free port, which the system gives to nobody else meanwhile. Nothing listens on it yet."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("", 0))
        yield holder.getsockname()[1]


def reread_environment() -> None:
    """Make Ray read its settings and its token again. It keeps those of its import or its last session."""
    with suppress(*_MISSING):
        _find("ray:", "_config").initialize("")
    with suppress(*_MISSING):
        _find(_COMPILED, "AuthenticationTokenLoader").instance().reset_cache()


def head_ip_option(address: str | None) -> dict[str, Any]:
    """Return the option of `ray.init` that gives a new head the IP `address`. With None, Ray chooses."""
    return {"_node_ip_address": address}


def start_worker_node(
    head: str, cpus: int, gpus: int, store_bytes: int, temp_dir: Path, agent_port: int
) -> Popen[bytes]:
    """Start a node that joins a cluster. Unlike `ray start`, it takes only ports that are free.

    Args:
        head: The head's HOST:PORT.
        cpus: The node's CPUs.
        gpus: The node's GPUs.
        store_bytes: The size of its object store.
        temp_dir: The folder for its sockets and logs.
        agent_port: See `minimal_node`.

    Returns:
        The node's main process, the raylet.
    """
    try:
        node_ip = _find(_SERVICES, "get_node_ip_address")(head)  # the address that leads to the head
        parameters = _find("ray._private.parameter:", "RayParams")(
            gcs_address=head,
            node_ip_address=node_ip,
            num_cpus=cpus,
            num_gpus=gpus,
            object_store_memory=store_bytes,
            temp_dir=str(temp_dir),
        )
        with (
            minimal_node(on_loopback=False, agent_port=agent_port),
            _replaced(_SERVICES, "get_node_ip_address", lambda: node_ip),  # or Ray looks again, and warns
        ):
            node = _find("ray._private.node:", "Node")(parameters, head=False, shutdown_at_exit=False)
        return node.all_processes["raylet"][0].process
    except _MISSING as error:
        raise _unsupported(f"be started on a SLURM node ({error})") from None


def _safeguards(on_loopback: bool) -> list[tuple[str, str, Any]]:
    """Each private name that must be replaced, as its owner, its name and its new value."""
    return [
        # The dashboard probes the clouds' metadata addresses, even with `include_dashboard=False`.
        (_SERVICES, "start_api_server", lambda *_, **__: ("", None)),
        # The node's agent then runs as in Ray's minimal install, with no servers for metrics.
        (_UTILS, "get_dashboard_dependency_error", ImportError),
        (_CONSTANTS, "ENABLE_RAY_CLUSTER", not on_loopback),
    ]


def _conveniences(agent_port: int) -> list[tuple[str, str, Callable[[Any], Any]]]:
    """Each private name that may be replaced, with a function from its old value to its new one."""
    return [
        (_NODE, "start_raylet", partial(_with_known_ports, agent_port)),
        (_NODE, "start_monitor", _skipped),  # the autoscaler
        (_NODE, "start_log_monitor", _skipped),
        (_UTILS, "set_sigterm_handler", _skipped),  # Ray's handler would interrupt the start
        (_WORKER, "connect", _called_from_root),
        (_CONSTANTS, "RAY_ENABLE_UV_RUN_RUNTIME_ENV", lambda _: False),  # if the user imported Ray first
    ]


def _skipped(function: Callable[..., Any]) -> Callable[..., None]:
    return lambda *_, **__: None


def _with_known_ports(agent_port: int, start_raylet: Callable[..., None]) -> Callable[..., None]:
    """A node aborts if its agents take 15 s to report their ports, as on a busy machine. So it is told."""

    def start_with_known_ports(node: Any, *arguments: Any, **keywords: Any) -> None:
        with suppress(*_MISSING):
            for name in _UNUSED_PORTS:  # -1 is what the agent itself would report
                _find(_COMPILED, "persist_port")(node._session_dir, node._node_id, _find(_COMPILED, name), -1)
            node._ray_params.runtime_env_agent_port = agent_port
        start_raylet(node, *arguments, **keywords)

    return start_with_known_ports


def _called_from_root(connect: Callable[..., None]) -> Callable[..., None]:
    """Ray puts the working folder first on every worker's path, where an old checkout would be found."""

    def connect_from_root(*arguments: Any, **keywords: Any) -> None:
        with chdir("/"):
            connect(*arguments, **keywords)

    return connect_from_root


def _find(owner: str, name: str) -> Any:
    return getattr(pkgutil.resolve_name(owner), name)


@contextmanager
def _replaced(owner: str, name: str, value: Any) -> Iterator[None]:
    original = _find(owner, name)
    holder = pkgutil.resolve_name(owner)
    setattr(holder, name, value)
    try:
        yield
    finally:
        setattr(holder, name, original)


def _unsupported(what: str) -> InputError:
    version = _find("ray:", "__version__")
    return InputError(
        f"Ray {version} cannot {what}. Install a version of Ray that exobench supports, "
        "or start Ray yourself and give its --address."
    )
