"""A thread that ends the sweep with a message when Ray's head is gone.

It cannot raise an exception. The main thread is by then stuck in a call to Ray, until Ray ends the process
with only a line of its C++ log.
"""

import os
import shlex
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sweeps.execution.progress import say

MAX_FAILURES = 3  # in a row, a second apart
CONNECT_SECONDS = 8  # all the failures must take less than the minute that Ray waits

Checks = list[Callable[[], str]]  # each returns the name of what has stopped, or ""


def connection_error(address: str, timeout: float) -> str:
    """Try to open a connection.

    Args:
        address: HOST:PORT.
        timeout: The seconds to wait.

    Returns:
        Why it failed, or "" if something answered.
    """
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout).close()
    except (OSError, OverflowError, UnicodeError) as error:
        return str(error)
    return ""


def how_to_resume() -> str:
    """Return the end of an error message that says how to resume, with the command if there was one."""
    again = "run the sweep again"
    if sys.argv[1:2] == ["run"]:
        again = f"run: exobench {shlex.join(sys.argv[1:])}"
    return f"Finished trials are kept. To resume, {again}"


@contextmanager
def watchdog(clean_up: Callable[[], str]) -> Iterator[Checks]:
    """Within this context, end the process with status 1 if the head or this machine's node stops.

    Args:
        clean_up: Called before the process ends. It returns a sentence for the error message.

    Yields:
        The checks that are made every second, which the caller may add to.
    """
    import ray

    context = ray.get_runtime_context()
    checks = [_is_listening("Ray's head", context.gcs_address)]
    for node in ray.nodes():
        if node["NodeID"] == context.get_node_id():
            address = f"{node['NodeManagerAddress']}:{node['NodeManagerPort']}"
            checks.append(_is_listening("this machine's Ray node", address))
    done = threading.Event()

    def watch() -> None:
        failures = 0
        while not done.wait(1):
            stopped = next(filter(None, (check() for check in checks)), "")
            failures = failures + 1 if stopped else 0
            if failures == MAX_FAILURES and not done.is_set():
                try:
                    say(f"Error: {stopped} has stopped. {clean_up()}\n{how_to_resume()}")
                finally:
                    os._exit(1)

    threading.Thread(target=watch, name="Ray watchdog", daemon=True).start()
    try:
        yield checks
    finally:
        done.set()


def _is_listening(name: str, address: str) -> Callable[[], str]:
    return lambda: f"{name} at {address}" if connection_error(address, CONNECT_SECONDS) else ""
