"""Connecting this process to Ray and disconnecting it, with the caller's settings left as they were."""

import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any

from sweeps.execution.cluster.environment import (
    QUIET,
    Variables,
    amd_gpu_variables,
    import_ray,
    temporary_environment,
)


@contextmanager
def session(variables: Variables, around_init: AbstractContextManager[Any], **options: Any) -> Iterator[None]:
    """Call `ray.init` on entering this context, and `ray.shutdown` on leaving it.

    Args:
        variables: Changes to the environment while `ray.init` runs. The processes that it starts keep them.
        around_init: A context to call `ray.init` in. It is entered once the variables are set.
        **options: Passed on to `ray.init`.
    """
    import_ray()
    import ray

    environment = temporary_environment({**QUIET, **amd_gpu_variables(), **variables})
    with _logger_restored(logging.getLogger("ray")):
        try:
            with _signals_deferred(), environment, around_init:
                ray.init(logging_level=logging.CRITICAL, log_to_driver=False, **options)
            yield
        finally:
            with _signals_deferred():
                ray.shutdown()


def one_line(error: BaseException) -> str:
    """Return the message of `error` as one short line, with no full stop, to be quoted in a sentence."""
    return " ".join(str(error).split())[:300].rstrip(".")


@contextmanager
def _logger_restored(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    formatters = {handler: handler.formatter for handler in logger.handlers}
    try:
        yield
    finally:
        logger.setLevel(level)
        for handler, formatter in formatters.items():
            handler.setFormatter(formatter)


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back Ctrl-C and SIGTERM. A Ray that is interrupted as it starts or stops leaves processes."""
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
        if received:
            signal.raise_signal(received[0])
