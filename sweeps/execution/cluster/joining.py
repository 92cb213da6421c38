"""Joining a Ray cluster that is already running. This uses only Ray's public interface."""

import os
import traceback
from collections.abc import Iterator
from contextlib import ExitStack, chdir, contextmanager, nullcontext, suppress
from importlib.util import find_spec
from pathlib import Path

import psutil

from exobench.errors import InputError
from sweeps.execution.cluster.environment import ONE_THREAD, PACKAGES_DIR, import_ray, temporary_environment
from sweeps.execution.cluster.session import one_line, session
from sweeps.execution.cluster.watchdog import connection_error, watchdog

# Without these, an address where something other than Ray answers blocks for a quarter of an hour.
SHORT_TIMEOUTS = {"RAY_py_gcs_connect_timeout_s": "3", "RAY_gcs_rpc_server_connect_timeout_s": "3"}
ONE_ATTEMPT = {"RAY_gcs_server_port_wait_time_s": "1"}


@contextmanager
def joined_cluster(address: str, address_note: str) -> Iterator[None]:
    """Join a cluster for as long as this context lasts, and send its workers exobench's code.

    Args:
        address: The head's HOST:PORT, or "auto" for a cluster that has a node on this machine.
        address_note: Follows the address in messages, to say which variable it came from. It may be "".

    Raises:
        InputError: If the address or the token is wrong.
    """
    fix = "Give the head's HOST:PORT, as `ray start --head` printed it, on a machine of the cluster."
    if address_note:
        fix += " To use this machine alone, give --address local."
    if address != "auto":
        _check_address(address, address_note, fix)
    with ExitStack() as stack:
        try:
            stack.enter_context(_session(address))
        except Exception as error:
            cause = one_line(error)
            if _is_about_authentication(error):
                cause = "the token is wrong or missing"
                fix = (
                    "Set RAY_AUTH_MODE=token, and either set RAY_AUTH_TOKEN "
                    "or copy the head's ~/.ray/auth_token to this machine."
                )
            message = f"cannot join the Ray cluster at {address}{address_note}: {cause}. {fix}"
            raise InputError(message) from None
        with watchdog(clean_up=lambda: "Start it again."):
            yield


def _check_address(address: str, address_note: str, fix: str) -> None:
    host, _, port = address.rpartition(":")
    if "://" in address or not host or not port.isdigit():
        raise InputError(
            f"the Ray address {address!r}{address_note} is not HOST:PORT, 'auto' or 'slurm'. {fix}"
        )
    if cause := connection_error(address, timeout=4):
        raise InputError(f"nothing answers at the Ray address {address}{address_note}: {cause}. {fix}")


@contextmanager
def _session(address: str) -> Iterator[None]:
    with temporary_environment(SHORT_TIMEOUTS):
        has_our_settings = import_ray()
    # Ray puts the working folder first on every worker's path, where an old checkout would be found. So we
    # connect from the root folder, unless Ray's support for `uv run` is on, which would upload that folder.
    may_upload = not has_our_settings and _is_under_uv()
    working_folder = nullcontext() if may_upload else chdir("/")
    variables = dict(ONE_ATTEMPT)
    if token_file := os.environ.get("RAY_AUTH_TOKEN_PATH"):
        variables["RAY_AUTH_TOKEN_PATH"] = str(Path(token_file).absolute())
    # Policy search needs cmaes, which is plain Python, so it travels with our own packages.
    cmaes = find_spec("cmaes")
    search_package = [str(Path(cmaes.origin).parent)] if cmaes and cmaes.origin else []
    runtime_env = {
        "py_modules": [*(str(PACKAGES_DIR / name) for name in ("exobench", "sweeps")), *search_package],
        "excludes": ["__pycache__"],
        "env_vars": ONE_THREAD,
    }
    with session(variables, working_folder, address=address, runtime_env=runtime_env):
        yield


def _is_under_uv() -> bool:
    for parent in psutil.Process().parents():
        with suppress(psutil.Error):
            if any(Path(program).stem == "uv" for program in parent.cmdline()[:1]):
                return True
    return False


def _is_about_authentication(error: BaseException | None) -> bool:
    """Look at the error's causes too, since older versions of Ray wrap it in a `ConnectionError`."""
    while error:
        text = "".join(traceback.format_exception_only(error)).lower()
        if "authenticationerror" in text or "unauthenticated" in text or "authtoken" in text:
            return True
        error = error.__cause__
    return False
