"""This process's connection to Ray. It is quiet, and leaves the caller's settings as they were."""

import logging
import os
import signal
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from typing import Any

from sweeps.execution.cluster.bare import bare_node, replaced, reserved_port

PACKAGES = Path(__file__).parents[3]  # the folder that holds exobench and sweeps

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "MLFLOW_TRACKING_URI": None,  # these may hold passwords, and Ray's processes have no use for them
    "MLFLOW_TRACKING_PASSWORD": None,
}
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
)

Variables = Mapping[str, str | None]  # None removes one


@contextmanager
def session(
    variables: Variables, constants: Mapping[str, Any], on_loopback: bool, **options: Any
) -> Iterator[None]:
    """`ray.init(**options)`. The processes that it starts have `variables`, and `constants` replace Ray's."""
    import ray
    from ray._private import ray_constants, utils, worker

    connect = worker.connect

    def connect_from_root(*arguments: Any, **keywords: Any) -> None:
        # Ray puts the working folder first on every worker's path, where an old checkout would be found.
        with chdir("/"):
            connect(*arguments, **keywords)

    # Under `uv run`, Ray would upload the working folder, and can hang.
    constants = {"ENABLE_RAY_CLUSTER": not on_loopback, "RAY_ENABLE_UV_RUN_RUNTIME_ENV": False, **constants}
    with ExitStack() as stack:
        stack.enter_context(_logger_kept(logging.getLogger("ray")))
        stack.enter_context(replaced(ray_constants, **constants))
        agent_port = stack.enter_context(reserved_port())
        stack.callback(_reread_variables)
        stack.callback(_shut_down)
        with (
            _signals_deferred(),
            _environment({**QUIET, **variables}),
            replaced(worker, connect=connect_from_root),
            replaced(utils, set_sigterm_handler=lambda sigterm_handler: None),
            bare_node(agent_port),
        ):
            _reread_variables()
            ray.init(logging_level=logging.CRITICAL, log_to_driver=False, **options)
        yield


def changed_environment(changes: Variables) -> dict[str, str]:
    return {name: value for name, value in {**os.environ, **changes}.items() if value is not None}


def _shut_down() -> None:
    import ray

    with _signals_deferred():
        ray.shutdown()


def _reread_variables() -> None:
    """Ray keeps its settings and its token from its import, or from an earlier session."""
    import ray
    from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

    ray._config.initialize("")
    AuthenticationTokenLoader.instance().reset_cache()


@contextmanager
def _environment(changes: Variables) -> Iterator[None]:
    """Also undoes what Ray sets, such as its own debugger for `breakpoint()`."""

    def become(wanted: dict[str, str]) -> None:
        for name in os.environ.keys() - wanted.keys():
            del os.environ[name]
        os.environ.update(wanted.items() - os.environ.items())

    before = dict(os.environ)
    become(changed_environment(changes))
    try:
        yield
    finally:
        become(before)


@contextmanager
def _logger_kept(logger: logging.Logger) -> Iterator[None]:
    level, formatters = logger.level, {handler: handler.formatter for handler in logger.handlers}
    try:
        yield
    finally:
        logger.setLevel(level)
        for handler, formatter in formatters.items():
            handler.setFormatter(formatter)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """A Ray that is interrupted while it starts or stops leaves processes behind."""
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
