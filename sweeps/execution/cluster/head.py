"""Starting a Ray head that belongs to this process, and ends with it."""

import os
import secrets
import site
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from exobench.errors import InputError
from sweeps.execution.cluster import ray_internals
from sweeps.execution.cluster.cores import usable_cores
from sweeps.execution.cluster.environment import ONE_THREAD, PACKAGES_DIR, QUIET, Variables, import_ray
from sweeps.execution.cluster.session import one_line, session
from sweeps.execution.cluster.temp_dir import NodeTempDir
from sweeps.execution.cluster.watchdog import Checks, how_to_resume, watchdog
from sweeps.execution.progress import say

START_ATTEMPTS = 3  # Ray gives up a start after 30 s, which a loaded machine can exceed
MACOS_STORE_BYTES = 2**31  # Ray refuses a larger object store there. What does not fit goes to disk.


def local_cluster(workers: int | None, shipped_bytes: int, logs: Path) -> AbstractContextManager[Checks]:
    """Make a cluster of this machine alone, which listens on loopback only.

    Ray gets every usable core, since one actor may ask for several. It finds the GPUs itself.

    Args:
        workers: The most actors that will run, or None for one on each core.
        shipped_bytes: The size of the data that actors will be sent.
        logs: The folder that Ray's logs are copied to if it fails.

    Returns:
        A context within which the cluster runs. See `running_head`.
    """
    cores = usable_cores()
    variables = node_variables(on_loopback=True)
    if workers and workers < cores:  # or Ray starts a process for each core
        variables |= {"RAY_enable_worker_prestart": "0", "RAY_prestart_worker_first_driver": "0"}
    return running_head(variables, shipped_bytes, logs, on_loopback=True, num_cpus=max(cores, workers or 1))


def node_variables(on_loopback: bool) -> dict[str, str | None]:
    """Choose the environment of a new cluster's nodes, which learners inherit.

    Args:
        on_loopback: Whether the nodes listen on the loopback address only.

    Returns:
        The changes to the user's environment. They hold a new token, so call this once for each cluster.
    """
    variables: dict[str, str | None] = {
        **QUIET,
        **ONE_THREAD,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0" if on_loopback else "1",  # Ray reads it on Linux too
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        **dict.fromkeys(("RAY_ADDRESS", "RAY_REDIS_ADDRESS", "RAY_GCS_SERVER_PORT")),  # of another cluster
    }
    if "SLURM_JOB_ID" in os.environ and "RAY_memory_monitor_refresh_ms" not in os.environ:
        # Ray's memory monitor watches the whole machine, so another job could get our actors killed.
        variables["RAY_memory_monitor_refresh_ms"] = "0"
    if str(PACKAGES_DIR) not in site.getsitepackages():  # which must stay after the user's own folders
        folders = [str(PACKAGES_DIR), os.environ.get("PYTHONPATH")]
        variables["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    return variables


def object_store_bytes(shipped_bytes: int) -> int:
    """Return the size of an object store that holds `shipped_bytes` of scenarios, and the results."""
    wanted = 2 * shipped_bytes + 2**28
    return min(wanted, MACOS_STORE_BYTES) if sys.platform == "darwin" else wanted


@contextmanager
def running_head(
    variables: Variables, shipped_bytes: int, logs: Path, on_loopback: bool, **options: Any
) -> Iterator[Checks]:
    """Start a Ray head and connect to it. It runs for as long as this context lasts.

    Args:
        variables: The result of `node_variables`.
        shipped_bytes: The size of the data that actors will be sent.
        logs: The folder that Ray's logs are copied to if it fails.
        on_loopback: Whether the head listens on the loopback address only.
        **options: Passed on to `ray.init`.

    Yields:
        The watchdog's checks, which the caller may add to.

    Raises:
        ConnectionError: If Ray did not start in `START_ATTEMPTS` attempts.
    """
    options["object_store_memory"] = object_store_bytes(shipped_bytes)
    for attempt in range(1, START_ATTEMPTS + 1):
        with NodeTempDir() as temp_dir, ExitStack() as stack:
            try:
                stack.enter_context(_head_session(variables, temp_dir.path, on_loopback, options))
            except InputError:
                raise
            except Exception as error:  # a timeout is a bare Exception
                failure = f"Ray did not start: {one_line(error)}. {temp_dir.keep_logs(logs)}"
                if attempt == START_ATTEMPTS:
                    raise ConnectionError(f"{failure}\n{how_to_resume()}") from None
                say(f"{failure} Trying again.")
                continue
            temp_dir.track_processes()  # now too, in case their parent dies
            stack.callback(temp_dir.track_processes)
            with watchdog(clean_up=lambda: _clean_up(temp_dir, logs)) as checks:
                yield checks
            return


def is_head_started_here() -> bool:
    """Return whether this process started Ray's head, through exobench or the user's own `ray.init()`."""
    for child in psutil.Process().children():
        with suppress(psutil.Error):
            if child.name().startswith("gcs_server") and child.status() != psutil.STATUS_ZOMBIE:
                return True
    return False


@contextmanager
def _head_session(
    variables: Variables, temp_dir: Path, on_loopback: bool, options: dict[str, Any]
) -> Iterator[None]:
    import_ray()
    variables = {**variables, "RAY_TMPDIR": str(temp_dir)}
    try:
        with ray_internals.reserved_port() as agent_port:
            starting = _starting(on_loopback, agent_port)
            with session(variables, starting, address="local", include_dashboard=False, **options):
                yield
    finally:
        ray_internals.reread_environment()  # the caller's again


@contextmanager
def _starting(on_loopback: bool, agent_port: int) -> Iterator[None]:
    with ray_internals.minimal_node(on_loopback, agent_port):
        ray_internals.reread_environment()
        yield


def _clean_up(temp_dir: NodeTempDir, logs: Path) -> str:
    where_logs_are = temp_dir.keep_logs(logs)
    temp_dir.close()
    return where_logs_are
