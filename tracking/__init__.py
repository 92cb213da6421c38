"""What happened in a sweep: result files, statistics, MLflow, figures, tables and the report.

`load` and the `Results` that it returns are the public interface.
"""

from os import PathLike
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tracking.analysis.frames import Results

__all__ = ["load"]


def load(folder: str | PathLike[str]) -> "Results":
    """A finished sweep's results, as tidy data frames."""
    from tracking.analysis.frames import Results  # pandas and SciPy take a second to import

    return Results(folder)
