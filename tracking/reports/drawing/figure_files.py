"""Save charts as files. This module imports Matplotlib and shares out the work, which `saving.py` does."""

import os
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from importlib import import_module
from pathlib import Path

from tracking.reports.drawing.chart import Chart

CHARTS_FOR_A_PROCESS = 8  # fewer are drawn in less time than a further process takes to start
MOST_PROCESSES = 4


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

    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    count = max(1, min(cores, MOST_PROCESSES, len(charts) // CHARTS_FOR_A_PROCESS))
    own, *others = (dict(list(charts.items())[first::count]) for first in range(count))
    with ThreadPoolExecutor(count) as threads:
        are_saved = [threads.submit(_save_in_a_process, share, width) for share in others]
        saving.save_all(own, width)
    for share, is_saved in zip(others, are_saved, strict=True):
        if not is_saved.result():  # saving them here shows the error, if there is one again
            saving.save_all(share, width)


def _save_in_a_process(charts: dict[Path, Chart], width: float | None) -> bool:
    """Send `charts` through a pipe to a process that runs this module. Return whether it saved them."""
    command = [sys.executable, "-P", "-m", __name__]
    return subprocess.run(command, input=pickle.dumps((charts, width)), capture_output=True).returncode == 0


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


if __name__ == "__main__":
    import_matplotlib()
    import_module("tracking.reports.drawing.saving").save_all(*pickle.load(sys.stdin.buffer))
