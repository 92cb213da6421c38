"""Axes and styles that several figures share."""

from collections.abc import Iterable
from typing import Any

from tracking.analysis.tuning_findings import written
from tracking.reports.drawing.chart import Axis
from tracking.reports.figures.palette import Style

REGRET = Axis("Cumulative regret", log=True, decades=6)
CHOSEN: Style = {"marker": "o", "size": 5.5, "hollow": True, "width": 0}  # a ring round the best point


def is_number(value: Any) -> bool:
    """Return whether `value` is an integer or a float, and not true or false."""
    return isinstance(value, int | float) and not isinstance(value, bool)


def axis_for(label: str, values: Iterable[Any], log: bool | None = None) -> tuple[Axis, dict[Any, float]]:
    """Make an axis for the values of a setting, which may be numbers or categories.

    Args:
        label: The axis label.
        values: The values to show.
        log: Whether the axis is logarithmic. By default it is if the values span a factor of 15.

    Returns:
        The axis, and the coordinate of each value on it.
    """
    levels = list(dict.fromkeys(values))
    if not all(map(is_number, levels)):
        places: dict[Any, float] = {level: index for index, level in enumerate(levels)}
        return Axis(label, levels=tuple(map(written, levels))), places
    ticks = tuple(sorted(levels)) if log is None and 1 < len(levels) <= 8 else ()
    log = 0 < 15 * min(levels) <= max(levels) if log is None else log
    integer = all(isinstance(level, int) for level in levels)
    return Axis(label, log=log, integer=integer, ticks=ticks), {level: level for level in levels}
