"""Joining a Ray cluster that is running."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from exobench.errors import InputError
from sweeps.execution.cluster.own import one_line
from sweeps.execution.cluster.session import ONE_THREAD, PACKAGES, session
from sweeps.execution.cluster.watchdog import connection_error, watched

# Without these, an address where something else answers blocks for a quarter of an hour.
SHORT_TIMEOUTS = {"RAY_py_gcs_connect_timeout_s": "3", "RAY_gcs_rpc_server_connect_timeout_s": "3"}
ONE_TRY = {"NUM_REDIS_GET_RETRIES": 1}


@contextmanager
def joined(address: str, origin: str) -> Iterator[None]:
    """`origin` follows the address in messages, if it came from a variable."""
    fix = "Give the head's HOST:PORT, as `ray start --head` printed it, on a machine of the cluster."
    if origin:
        fix += " To use this machine alone, give --address local."
    if address != "auto":
        host, _, port = address.rpartition(":")
        if "://" in address or not host or not port.isdigit():
            raise InputError(
                f"the Ray address {address!r}{origin} is not HOST:PORT, 'auto' or 'slurm'. {fix}"
            )
        if cause := connection_error(address, timeout=4):
            raise InputError(f"nothing answers at the Ray address {address}{origin}: {cause}. {fix}")
    packages = [str(PACKAGES / name) for name in ("exobench", "sweeps")]
    runtime = {"py_modules": packages, "excludes": ["__pycache__"], "env_vars": ONE_THREAD}
    on_loopback = os.environ.get("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER") == "0"
    with ExitStack() as stack:
        try:
            stack.enter_context(
                session(SHORT_TIMEOUTS, ONE_TRY, on_loopback, address=address, runtime_env=runtime)
            )
        except Exception as error:
            cause = one_line(error)
            if "authenticat" in f"{type(error).__name__} {cause}".lower():
                fix = "Copy the head's ~/.ray/auth_token to this machine, or set RAY_AUTH_TOKEN."
                cause = "the token is wrong or missing"
            raise InputError(f"cannot join the Ray cluster at {address}{origin}: {cause}. {fix}") from None
        with watched(lambda: "Start it again."):
            yield
