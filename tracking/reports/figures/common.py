"""Axes and styles that several figures share."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import cycle
from typing import Any

from exobench.baselines import OPTIMAL
from tracking.analysis.references import baseline_in_words
from tracking.analysis.tuning_findings import written
from tracking.reports.drawing.chart import Axis
from tracking.reports.figures.palette import Style
from tracking.reports.tables.marks import reference_labels
from tracking.store.manifest import ScenarioRecord

REGRET = Axis("Cumulative regret", log=True, decades=6)
DASHES = [(4, 2), (1, 1.8), (6, 2, 1, 2), (10, 2.5), (6, 2, 1, 2, 1, 2), (1, 4)]
CHOSEN: Style = {"marker": "o", "size": 5.5, "hollow": True, "width": 0}  # a ring round the best point


def regret_axis(scenarios: list[ScenarioRecord]) -> Axis:
    """Return the axis of cumulative regret on these `scenarios`. It names a baseline that is not optimal."""
    if all(scenario.baseline.name == OPTIMAL for scenario in scenarios):
        return REGRET
    names = {baseline_in_words(scenario) for scenario in scenarios}
    return replace(REGRET, label=f"Regret against\n{names.pop() if len(names) == 1 else 'the baseline'}")


def marked_points(points: int, stagger: float) -> slice:
    """Return which of so many `points` get a marker.

    `stagger`, from 0 to 1, lets equal curves both be seen.
    """
    spacing = max(1, points // 4)
    return slice(int(stagger * spacing), None, spacing)


def reference_styles(scenario: ScenarioRecord) -> dict[str, Style]:
    """Return thin black lines for the baseline and the heuristics of `scenario`, by their keys."""
    labels = reference_labels(scenario).items()
    return {
        key: {"label": text, "dashes": each, "width": 0.8} for (key, text), each in zip(labels, cycle(DASHES))
    }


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
