"""What happened in a sweep: result files, statistics, MLflow, figures, tables and the report.

`load` and the results that it returns are the public interface.
"""

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tracking.reports.notebook import ShownResults

__all__ = ["load"]


def load(folder: str | PathLike[str]) -> "ShownResults":
    """Open the results of a finished sweep.

    Args:
        folder: Its results folder, such as "results/quickstart".

    Returns:
        The results. `leaderboard`, `summary`, `trials` and `curves()` are pandas data frames, and
        `figures()` gives the figures of the report.
    """
    from tracking.reports.notebook import ShownResults  # pandas and SciPy take a second to import

    return ShownResults(folder)
