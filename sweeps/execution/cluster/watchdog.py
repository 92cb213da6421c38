"""Ends the sweep with a message when Ray's head is gone.

It cannot raise an exception: the main thread is by then stuck in a call to Ray, until Ray ends the process
with a line of its C++ log.
"""

import os
import shlex
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sweeps.execution.progress import say

MOST_FAILURES = 3  # in a row, a second apart
CONNECT_SECONDS = 8  # all the failures must take less than the minute that Ray waits

Checks = list[Callable[[], str]]  # each names what has stopped, or gives ""


def connection_error(address: str, timeout: float) -> str:
    """Why nothing answers at HOST:PORT, or ""."""
    host, _, port = address.rpartition(":")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout).close()
    except (OSError, OverflowError, UnicodeError) as error:
        return str(error)
    return ""


def how_to_resume() -> str:
    again = "run the sweep again"
    if sys.argv[1:2] == ["run"]:
        again = f"run: exobench {shlex.join(sys.argv[1:])}"
    return f"Finished trials are kept. To resume, {again}"


@contextmanager
def watched(wind_up: Callable[[], str]) -> Iterator[Checks]:
    """Gives the checks, to add to. `wind_up` runs before the end, and returns a sentence for the message."""
    from ray._private.worker import global_worker

    node, done = global_worker.node, threading.Event()
    checks = [
        _listens("Ray's head", node.gcs_address),
        _listens("this machine's Ray node", f"{node.node_ip_address}:{node.node_manager_port}"),
    ]

    def watch() -> None:
        failures = 0
        while not done.wait(1):
            lost = next(filter(None, (check() for check in checks)), "")
            failures = failures + 1 if lost else 0
            if failures == MOST_FAILURES and not done.is_set():
                try:
                    say(f"Error: {lost} has stopped. {wind_up()}\n{how_to_resume()}")
                finally:
                    os._exit(1)

    threading.Thread(target=watch, name="Ray watchdog", daemon=True).start()
    try:
        yield checks
    finally:
        done.set()


def _listens(name: str, address: str) -> Callable[[], str]:
    return lambda: f"{name} at {address}" if connection_error(address, CONNECT_SECONDS) else ""
