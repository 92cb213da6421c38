"""What happened in a sweep: result files, statistics, MLflow, figures, tables and the report.

`load` and the results that it returns are the public interface.
"""

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tracking.reports.notebook import ShownResults

__all__ = ["load"]


def load(folder: str | PathLike[str]) -> "ShownResults":
    """A finished sweep's results, as tidy data frames and figures."""
    from tracking.reports.notebook import ShownResults  # pandas and SciPy take a second to import

    return ShownResults(folder)
