"""A figure as plain data: a chart has panels, and a panel has two axes and some lines."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

MARKERS = ("o", "s", "X", "^", "v", "D", "P", "<", ">", "*", "d", "p")  # Matplotlib's codes


@dataclass(frozen=True)
class Axis:
    """One axis of a panel. Its range follows the data, and panels with equal y axes share one range."""

    label: str
    log: bool = False  # if some values are 0 or negative, the axis is linear near 0 (symmetric log)
    decades: float = 300  # the most that a log axis shows; smaller values fall in its linear part
    integer: bool = False  # ticks only at whole numbers
    ticks: tuple[float, ...] = ()  # fixed ticks, in place of round numbers
    levels: tuple[str, ...] = ()  # the names of 0, 1, 2, ..., on an axis of categories
    dates: bool = False  # the values are days since 1970-01-01


@dataclass(frozen=True)
class Line:
    """A curve, or separate points that are joined by a line."""

    x: ArrayLike = ()
    y: ArrayLike = ()
    label: str = ""  # its entry in the legend, if it has one
    color: str = "#000000"
    marker: str = ""  # one of `MARKERS`
    dashes: tuple[float, ...] = ()  # the lengths of dashes and gaps, in points
    width: float = 1.2  # in points; 0 for markers alone. Wider lines are drawn on top
    size: float = 2.4  # a marker's radius, in points
    hollow: bool = False
    marked: slice | None = None  # the points of a curve that get a marker; None for separate points
    band: tuple[ArrayLike, ArrayLike] | None = None  # shaded along a curve; error bars on separate points
    learner: str = ""  # the learner that it belongs to, if any

    @property
    def has_error_bars(self) -> bool:
        """Whether its band is drawn as error bars, and not shaded."""
        return self.band is not None and self.marked is None

    def rescaled(self, factor: float, offset: float = 0) -> "Line":
        """Return the line in other units, in which y becomes `offset + factor * y`."""
        y, *edges = (offset + factor * np.asarray(each) for each in (self.y, *(self.band or ())))
        return replace(self, y=y, band=(edges[0], edges[1]) if edges else None)


@dataclass(frozen=True)
class Panel:
    """One pair of axes, with its lines or its picture."""

    x: Axis
    y: Axis
    lines: list[Line] = field(default_factory=list)
    title: str = ""  # it may have several lines
    cells: np.ndarray | None = None  # a picture that fills the panel: [y level, x level, RGB]

    def x_values(self) -> np.ndarray:
        """Return every value that the x axis must show."""
        return _joined([line.x for line in self.lines])

    def shifts(self) -> list[float]:
        """Return how many points to move each line sideways, so that error bars do not hide one another."""
        with_bars = np.array([line.has_error_bars for line in self.lines], dtype=bool)
        count = int(with_bars.sum())
        shifts = np.zeros(len(self.lines))
        shifts[with_bars] = (np.arange(count) - (count - 1) / 2) * min(4, 16 / max(1, count - 1))
        return shifts.tolist()


@dataclass(frozen=True)
class Chart:
    """A whole figure: panels in a grid, with one legend."""

    title: str
    panels: list[Panel]
    key: list[Line] = field(default_factory=list)  # entries for the legend, after the labelled lines
    stacked: bool = False  # one wide panel above another, as for time series

    def grid(self) -> tuple[int, int]:
        """Return the numbers of rows and columns of panels."""
        most_columns = 1 if self.stacked else 3 if self.panels[0].cells is None else 4
        rows = math.ceil(len(self.panels) / most_columns)
        return rows, math.ceil(len(self.panels) / rows)

    def legend(self) -> list[Line]:
        """Return a line for each entry of the legend."""
        labelled = {line.label: line for panel in self.panels for line in panel.lines if line.label}
        return [*labelled.values(), *self.key]

    def y_values(self, axis: Axis) -> np.ndarray:
        """Return every value that the y `axis` must show, in all the panels that share it.

        A shaded band on a log axis is left out, because a wide one would crowd the lines together.
        """
        lines = [line for panel in self.panels if panel.y == axis for line in panel.lines]
        edges = [edge for line in lines if line.has_error_bars or not axis.log for edge in line.band or ()]
        return _joined([*(line.y for line in lines), *edges])

    def restyled(self, relabel: Callable[[str], str], colors: Mapping[str, str] | None = None) -> "Chart":
        """Change the words and colours of the chart.

        Args:
            relabel: Gives the text to show in place of an axis label, a panel's title or a legend entry.
            colors: Colours, by a learner's name or the label of any other line.

        Returns:
            A copy with those changes.
        """

        def new_line(line: Line) -> Line:
            color = (colors or {}).get(line.learner or line.label, line.color)
            return replace(line, label=relabel(line.label), color=color)

        def new_axis(axis: Axis) -> Axis:
            return replace(axis, label=relabel(axis.label))

        panels = [
            Panel(
                new_axis(each.x),
                new_axis(each.y),
                [*map(new_line, each.lines)],
                relabel(each.title),
                each.cells,
            )
            for each in self.panels
        ]
        return replace(self, panels=panels, key=[*map(new_line, self.key)])


def shortened(name: str, most: int = 32) -> str:
    """Return `name` in at most `most` letters, with its middle left out if it is longer."""
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


def text_width(text: str, size: float = 8) -> float:
    """Return a slight overestimate of the width of `text` in DejaVu Sans of this `size`, in points."""
    return size * sum(0.9 if letter in "mw%@" or letter.isupper() else 0.6 for letter in text)


def _joined(arrays: list[ArrayLike]) -> np.ndarray:
    return np.concatenate([np.zeros(0), *map(np.ravel, arrays)])
