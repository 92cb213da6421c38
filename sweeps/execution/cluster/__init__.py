"""Starting Ray on loopback, or joining a cluster."""

import logging
import os
import secrets
import signal
import site
import socket
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil

from exobench.errors import InputError
from sweeps.execution.cluster.cores import usable_cores

_PACKAGES = Path(__file__).parents[3]

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # it would upload the working folder, and can hang
    "RAY_SCHEDULER_EVENTS": "0",  # actors that wait for a core are no news
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "MLFLOW_TRACKING_URI": None,  # these may hold passwords, and Ray's processes have no use for them
    "MLFLOW_TRACKING_PASSWORD": None,
}
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)
IMPATIENT = {
    "RAY_NUM_REDIS_GET_RETRIES": "1",
    "RAY_py_gcs_connect_timeout_s": "3",
    "RAY_gcs_rpc_server_connect_timeout_s": "3",
}


@contextmanager
def _environment(changes: dict[str, Any]) -> Iterator[None]:
    """None removes a variable."""

    def apply(values: dict[str, Any]) -> None:
        for name, value in values.items():
            os.environ.pop(name, None)
            os.environ.update({} if value is None else {name: value})

    before = {name: os.environ.get(name) for name in changes}
    apply(changes)
    try:
        yield
    finally:
        apply(before)


@contextmanager
def connected(address: str | None, workers: int | None, shipped_bytes: int) -> Iterator[int | None]:
    """Gives the most actors to use, or None for all that the cluster offers. A Ray that is up stays up."""
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield workers
        return
    with ExitStack() as stack:
        if address and address != "local":
            _join(address, stack)
        else:
            workers = _embed(workers, shipped_bytes, stack)
        yield workers


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """A Ray that is interrupted while it starts leaves processes behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    for number in handlers:
        signal.signal(number, lambda number, _: received.append(number))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in received[:1]:
            signal.raise_signal(pending)


def _start(stack: ExitStack, on_loopback: bool, **options: Any) -> None:
    import ray
    from ray._private import ray_constants, utils
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    # Both are kept from Ray's import or first start, and this process may have run another sweep since.
    ray_constants.ENABLE_RAY_CLUSTER = not on_loopback
    AuthenticationTokenLoader.instance().reset_cache()
    others = set(psutil.Process().children())
    stack.callback(_stop, others)
    sigterm_setter, utils.set_sigterm_handler = utils.set_sigterm_handler, lambda sigterm_handler: None
    try:
        # Ray puts the working folder first on every worker's path, where an old checkout would be found.
        with _signals_deferred(), chdir("/"):
            ray.init(logging_level=logging.CRITICAL, log_to_driver=False, **options)
    finally:
        utils.set_sigterm_handler = sigterm_setter


def _stop(others: set[psutil.Process]) -> None:
    """Ray's agents outlive a shutdown that comes while they start."""
    children = set(psutil.Process().children()) - others
    with _signals_deferred():
        helpers: list[psutil.Process] = []
        for child in children:
            with suppress(psutil.Error):
                helpers += child.children(recursive=True) if child.name() == "raylet" else []
        sys.modules["ray"].shutdown()
        for helper in helpers:
            with suppress(psutil.Error):
                helper.kill()


def _embed(workers: int | None, shipped_bytes: int, stack: ExitStack) -> int:
    short = tempfile.gettempdir() if len(tempfile.gettempdir()) < 25 else "/tmp"  # socket paths have a limit
    home = stack.enter_context(
        tempfile.TemporaryDirectory(prefix="exo", dir=short, ignore_cleanup_errors=True)
    )
    Path(home, "ray_bootstrap_config.yaml").write_text("{}")  # with it, Ray probes no cloud metadata address
    private = {
        "HOME": home,
        "PYTHONUSERBASE": site.getuserbase(),
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or str(Path.home() / ".cache"),
        "PYTHONPATH": os.pathsep.join(filter(None, [str(_PACKAGES), os.environ.get("PYTHONPATH")])),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # keeps Ray on loopback, on Linux too
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": secrets.token_hex(32),
        "RAY_ADDRESS": None,
    }
    with _environment(QUIET | ONE_THREAD | private):
        memory = 2 * shipped_bytes + 2**28
        _start(
            stack,
            True,
            address="local",
            num_cpus=workers or usable_cores(),
            include_dashboard=False,
            object_store_memory=memory,
            _temp_dir=home,
        )
    return max(1, int(sys.modules["ray"].cluster_resources().get("CPU", 1)))


def _join(address: str, stack: ExitStack) -> None:
    fix = "Give the head's HOST:PORT, as `ray start --head` printed it, on a machine of the cluster."
    if address != "auto":
        host, _, port = address.rpartition(":")
        if "://" in address or not host or not port.isdigit():
            raise InputError(f"the Ray address {address!r} is not HOST:PORT or 'auto'. {fix}")
        try:
            socket.create_connection((host.strip("[]"), int(port)), timeout=4).close()
        except (OSError, OverflowError, UnicodeError) as error:
            raise InputError(f"nothing answers at the Ray address {address} ({error}). {fix}") from None
    packages = [str(_PACKAGES / name) for name in ("exobench", "sweeps")]
    runtime = {"py_modules": packages, "excludes": ["__pycache__"], "env_vars": ONE_THREAD}
    on_loopback = os.environ.get("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER") == "0"
    with _environment(QUIET | IMPATIENT):
        try:
            _start(stack, on_loopback, address=address, runtime_env=runtime)
        except Exception as error:
            cause = " ".join(str(error).split())[:300]
            if "authenticat" in f"{type(error).__name__} {cause}".lower():
                fix = "Copy the head's ~/.ray/auth_token to this machine, or set RAY_AUTH_TOKEN."
                cause = "the token is wrong or missing"
            raise InputError(
                f"cannot join the Ray cluster at {address}: {cause.rstrip('.')}. {fix}"
            ) from None
