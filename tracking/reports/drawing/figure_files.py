"""Saves charts whatever the caller's Matplotlib settings are, and leaves those as they were."""

import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from tracking.reports.drawing.chart import Chart


def save(charts: dict[Path, Chart]) -> None:
    """The page needs no Matplotlib, so one that cannot start costs only these files."""
    try:
        _import_matplotlib()
    except (OSError, ValueError) as error:  # such as a matplotlibrc that it cannot read
        fix = "Look at MATPLOTLIBRC and MPLCONFIGDIR, then run `exobench report`"
        warnings.warn(f"no figure is saved, since Matplotlib cannot start: {error}. {fix}.", stacklevel=1)
        return
    from tracking.reports.drawing import saving

    saving.save(charts)


def _import_matplotlib() -> None:
    """Its import fails on a backend that is not installed, such as a notebook's. Files need none."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import_module("matplotlib.style")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            sys.modules["matplotlib"].rcParams["backend"] = backend
