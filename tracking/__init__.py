"""What happened in a sweep: result files, statistics, MLflow, figures, tables and the report.

`load`, the results that it returns, and `merge` are the public interface.
"""

from os import PathLike
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tracking.merging import merge
    from tracking.reports.notebook import ShownResults

__all__ = ["load", "merge"]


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


def __getattr__(name: str) -> Any:
    if name != "merge":
        raise AttributeError(name)
    from tracking.merging import merge  # it imports the whole of the report

    return merge
