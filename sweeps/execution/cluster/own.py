"""A Ray head that belongs to this process, and ends with it."""

import os
import secrets
import site
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from pathlib import Path
from typing import Any

from sweeps.execution.cluster.cores import usable_cores
from sweeps.execution.cluster.scratch import Scratch
from sweeps.execution.cluster.session import ONE_THREAD, PACKAGES, QUIET, Variables, session
from sweeps.execution.cluster.watchdog import Checks, how_to_resume, watched
from sweeps.execution.progress import say

ATTEMPTS = 3  # Ray gives a start 30 s, which a loaded machine can pass
MACOS_STORE_BYTES = 2**31  # Ray refuses more there. What does not fit goes to disk.


def on_this_machine(workers: int | None, shipped_bytes: int, logs: Path) -> AbstractContextManager[Checks]:
    """Ray gets every usable core, since one worker may ask for several. It finds the GPUs itself."""
    cores, variables = usable_cores(), private_variables(on_loopback=True)
    if workers and workers < cores:  # or Ray starts a process for each core
        variables |= {"RAY_enable_worker_prestart": "0", "RAY_prestart_worker_first_driver": "0"}
    return head(variables, shipped_bytes, logs, on_loopback=True, num_cpus=max(cores, workers or 1))


def private_variables(on_loopback: bool) -> dict[str, str | None]:
    """How the environment of our own nodes, and so of learners, differs from the user's."""
    variables: dict[str, str | None] = {
        **QUIET,
        **ONE_THREAD,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0" if on_loopback else "1",  # on Linux too
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        **dict.fromkeys(("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_GCS_SERVER_PORT")),  # of another cluster
    }
    if str(PACKAGES) not in site.getsitepackages():  # which must stay after the user's own folders
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, [str(PACKAGES), os.environ.get("PYTHONPATH")]))
    return variables


def store_bytes(shipped_bytes: int) -> int:
    wanted = 2 * shipped_bytes + 2**28
    return min(wanted, MACOS_STORE_BYTES) if sys.platform == "darwin" else wanted


@contextmanager
def head(variables: Variables, shipped_bytes: int, logs: Path, **options: Any) -> Iterator[Checks]:
    options |= {"address": "local", "include_dashboard": False}
    options["object_store_memory"] = store_bytes(shipped_bytes)
    for attempt in range(1, ATTEMPTS + 1):
        with Scratch() as scratch, ExitStack() as stack:
            try:
                stack.enter_context(session(variables, {}, _temp_dir=str(scratch.path), **options))
            except Exception as error:  # a timeout is a bare Exception
                failure = f"Ray did not start: {one_line(error)}. {scratch.keep_logs(logs)}"
                if attempt == ATTEMPTS:
                    raise ConnectionError(f"{failure}\n{how_to_resume()}") from None
                say(f"{failure} Trying again.")
                continue
            scratch.note_processes()  # now too, in case their parent dies
            stack.callback(scratch.note_processes)
            with watched(lambda: _wind_up(scratch, logs)) as checks:
                yield checks
            return


def one_line(error: Exception) -> str:
    return " ".join(str(error).split())[:300].rstrip(".")


def _wind_up(scratch: Scratch, logs: Path) -> str:
    where = scratch.keep_logs(logs)
    scratch.close()
    return where
