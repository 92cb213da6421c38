"""Save charts as files. This module guards the import of Matplotlib, and `saving.py` does the work."""

import os
import sys
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from tracking.reports.drawing.chart import Chart


def save(charts: dict[Path, Chart], width: float | None = None) -> None:
    """Save each chart as a PNG with its title, and as a PDF without, since a paper gives it a caption.

    If Matplotlib cannot start, there is only a warning, because the report's page does not need it.

    Args:
        charts: The charts, by the path of their files without a suffix.
        width: The width of each, in inches. By default, a column or a page.
    """
    try:
        import_matplotlib()
    except (OSError, ValueError) as error:  # such as a matplotlibrc that it cannot read
        fix = "Look at MATPLOTLIBRC and MPLCONFIGDIR, then run `exobench report`"
        warnings.warn(f"no figure is saved, since Matplotlib cannot start: {error}. {fix}.", stacklevel=1)
        return
    from tracking.reports.drawing import saving

    saving.save_all(charts, width)


def import_matplotlib() -> None:
    """Import Matplotlib, even if `MPLBACKEND` names a backend that is not installed. Files need none."""
    backend = None if "matplotlib" in sys.modules else os.environ.pop("MPLBACKEND", None)
    try:
        import_module("matplotlib.style")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend
    if backend:
        with suppress(ValueError):
            sys.modules["matplotlib"].rcParams["backend"] = backend
