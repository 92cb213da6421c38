"""Keep Optuna's log messages out of the output, without changing the caller's logging."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import optuna


@contextmanager
def quiet_logging() -> Iterator[None]:
    """Silence Optuna within a `with` block, and then restore every logger to its earlier state."""
    loggers = [logging.root, *logging.root.manager.loggerDict.values()]
    before = [
        (logger, logger.level, list(logger.handlers), logger.propagate, logger.disabled)
        for logger in loggers
        if isinstance(logger, logging.Logger)
    ]
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        yield
    finally:
        for logger, level, handlers, propagate, disabled in before:
            logger.setLevel(level)
            logger.handlers = handlers
            logger.propagate = propagate
            logger.disabled = disabled
