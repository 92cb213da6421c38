"""What several figures share."""

from collections.abc import Iterable
from typing import Any

from tracking.analysis.tuning_findings import written
from tracking.reports.drawing.chart import Axis
from tracking.reports.figures.palette import Style

REGRET = Axis("Cumulative regret", log=True, decades=6)
CHOSEN: Style = {"marker": "circle", "size": 6.5, "hollow": True, "width": 0}


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def axis_for(label: str, values: Iterable[Any], log: bool | None = None) -> tuple[Axis, dict[Any, float]]:
    """An axis for settings of any kind, and where each lies. By default a wide span is logarithmic."""
    levels = list(dict.fromkeys(values))
    if not all(map(is_number, levels)):
        places: dict[Any, float] = {level: index for index, level in enumerate(levels)}
        return Axis(label, levels=tuple(map(written, levels))), places
    ticks = tuple(sorted(levels)) if log is None and 1 < len(levels) <= 8 else ()
    log = 0 < 15 * min(levels) <= max(levels) if log is None else log
    whole = all(isinstance(level, int) for level in levels)
    return Axis(label, log=log, whole=whole, ticks=ticks), {level: level for level in levels}
