"""Ray nodes with only what a sweep uses. Ray has no settings for this, so its version is pinned."""

import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any


@contextmanager
def bare_node(agent_port: int) -> Iterator[None]:
    """A node that starts within this lacks the dashboard's processes, and does not wait for its agents.

    The dashboard probes the clouds' metadata addresses, even with usage reports off. And a node aborts if its
    agents take 15 s to report their ports, as they do on a busy machine, so it is told them instead.
    """
    from ray import _raylet as compiled
    from ray._private import node, services, utils

    raylet: Any = compiled  # its stubs lack these names
    start_raylet = node.Node.start_raylet

    def start_with_known_ports(self: Any, *arguments: Any, **keywords: Any) -> None:
        for unused in (
            raylet.METRICS_AGENT_PORT_NAME,
            raylet.METRICS_EXPORT_PORT_NAME,
            raylet.DASHBOARD_AGENT_LISTEN_PORT_NAME,
        ):
            raylet.persist_port(self._session_dir, self._node_id, unused, -1)  # as the agent would
        self._ray_params.runtime_env_agent_port = agent_port
        start_raylet(self, *arguments, **keywords)

    with (
        replaced(services, start_api_server=lambda *_, **__: ("", None)),
        replaced(node.Node, start_raylet=start_with_known_ports),
        replaced(node.Node, start_monitor=lambda _: None, start_log_monitor=lambda _: None),
        replaced(utils, get_dashboard_dependency_error=ImportError),  # as in Ray's minimal install
    ):
        yield


@contextmanager
def reserved_port() -> Iterator[int]:
    """A free port, which is given to nobody else meanwhile. Nothing listens on it yet."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("", 0))
        yield holder.getsockname()[1]


@contextmanager
def replaced(owner: Any, **values: Any) -> Iterator[None]:
    with ExitStack() as stack:
        for name, value in values.items():
            stack.callback(setattr, owner, name, getattr(owner, name))
            setattr(owner, name, value)
        yield
