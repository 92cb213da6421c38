"""Optuna's logging, and the caller's."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

import optuna


@contextmanager
def quiet_logging() -> Iterator[None]:
    """Silences Optuna. Afterwards the caller's loggers are as they were, whatever any library did to them."""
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
            logger.handlers, logger.propagate, logger.disabled = handlers, propagate, disabled
