"""A chart as shapes and text: panels in a grid, and a legend beside them."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracking.reports.drawing.chart import Axis, Chart, Line, Panel, shortened
from tracking.reports.drawing.scales import Scale, fitted
from tracking.reports.drawing.shapes import Drawing, Mark, Picture, Shape, Text, stroked, text_width

ROW = 11.5  # of text
LEGEND_ROWS = 24
BELOW = 32  # a panel, for its ticks and label
BETWEEN = 14  # a panel and the next one's ticks


class _Frame(NamedTuple):
    """A panel's place in the drawing."""

    left: float
    top: float
    width: float
    height: float
    x: Scale
    y: Scale

    def across(self, x: ArrayLike) -> np.ndarray:
        return self.left + self.width * self.x.place(x)

    def down(self, y: ArrayLike) -> np.ndarray:
        return self.top + self.height * (1 - self.y.place(y))

    def points(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        return np.stack([self.across(x), self.down(y)], axis=-1)


def laid_out(chart: Chart, titled: bool = True) -> Drawing:
    panels = chart.panels
    entries = {line.label: line for panel in panels for line in panel.lines if line.label}
    legend = [*entries.values(), *chart.key]
    columns, width, height = _grid(panels)
    rows = math.ceil(len(panels) / columns)
    height = max(height, ROW * min(len(legend), LEGEND_ROWS) / rows - BELOW / 2)
    y_scales = {axis: _y_scale(axis, panels) for axis in {panel.y for panel in panels}}
    before = 22 + max(text_width(text) for scale in y_scales.values() for text in scale.ticks.values())
    above = 6 + ROW * max(len(panel.title.splitlines()) for panel in panels)
    start = 18 if titled else 0

    marks: list[Mark] = [Text(4, 13, chart.title, "left", 10)] if titled else []
    for number, panel in enumerate(panels):
        row, column = divmod(number, columns)
        corner = before + column * (before + width + BETWEEN), start + above + row * (above + height + BELOW)
        x_scale = fitted(panel.x, _joined([line.x for line in panel.lines]))
        frame = _Frame(*corner, width, height, x_scale, y_scales[panel.y])
        marks += _contents(panel, frame) + _axes(panel, frame, before)
    entry_marks, right = _legend(legend, columns * (before + width + BETWEEN), start + above)
    right = max(right, 8 + text_width(chart.title, 9) if titled else 0)
    return Drawing(right, start + rows * (above + height + BELOW), marks + entry_marks)


def _grid(panels: list[Panel]) -> tuple[int, float, float]:
    """The columns, and a panel's width and height."""
    if panels[0].cells is not None:
        return math.ceil(len(panels) / math.ceil(len(panels) / 4)), 125, 110
    if len(panels) == 1:
        return 1, 235, 165
    return math.ceil(len(panels) / math.ceil(len(panels) / 3)), 175, 140


def _joined(arrays: list[ArrayLike]) -> np.ndarray:
    return np.concatenate([np.zeros(0), *map(np.ravel, arrays)])


def _y_scale(axis: Axis, panels: list[Panel]) -> Scale:
    """Bands count only on a linear axis: on a logarithmic one, a wide band would crowd out the lines."""
    lines = [line for panel in panels if panel.y == axis for line in panel.lines]
    edges = [edge for line in lines if line.band and not axis.log for edge in line.band]
    return fitted(axis, _joined([*(line.y for line in lines), *edges]))


def _contents(panel: Panel, frame: _Frame) -> list[Mark]:
    if panel.cells is not None:
        return [Picture(*frame[:4], panel.cells[::-1])]
    left, top, right, bottom = frame.left, frame.top, frame.left + frame.width, frame.top + frame.height
    grid = [[(x, top), (x, bottom)] for x in frame.across(list(frame.x.ticks))]
    grid += [[(left, y), (right, y)] for y in frame.down(list(frame.y.ticks))]
    marks: list[Mark] = [Shape(np.array(grid), "#E8E8E8")]
    for line in panel.lines:
        if line.band:
            low, high = (frame.points(line.x, edge) for edge in line.band)
            if line.marked:
                marks.append(Shape(np.concatenate([low, high[::-1]])[None], fill=line.color, opacity=0.16))
            else:
                marks.append(Shape(np.stack([low, high], axis=1), line.color))
    return marks + [mark for line in panel.lines for mark in stroked(line, frame.points(line.x, line.y))]


def _axes(panel: Panel, frame: _Frame, before: float) -> list[Mark]:
    left, top, right, bottom = frame.left, frame.top, frame.left + frame.width, frame.top + frame.height
    strokes = [[(left, top), (left, bottom)], [(left, bottom), (right, bottom)]]
    marks: list[Mark] = []
    for x, text in _x_labels(frame):
        strokes.append([(x, bottom), (x, bottom + 3)])
        marks.append(Text(x, bottom + 12, text))
    for y, text in zip(frame.down(list(frame.y.ticks)), frame.y.ticks.values(), strict=True):
        strokes.append([(left - 3, y), (left, y)])
        marks.append(Text(left - 5, y + 2.8, text, "right"))
    middle = (left + right) / 2
    for row, text in enumerate(reversed(panel.title.splitlines())):
        marks.append(Text(middle, top - 5 - ROW * row, shortened(text, int(frame.width / 4.2)), size=8.5))
    return [
        *marks,
        Shape(np.array(strokes), "#000000"),
        Text(middle, bottom + 25, shortened(panel.x.label, 44), size=9),
        Text(left - before + 11, (top + bottom) / 2, shortened(panel.y.label), size=9, upright=True),
    ]


def _x_labels(frame: _Frame) -> list[tuple[float, str]]:
    """Without those that would run into the one before. Categories are shortened instead."""
    found, end = [], -math.inf
    for x, text in zip(frame.across(list(frame.x.ticks)), frame.x.ticks.values(), strict=True):
        if not text[-1:].isdigit():
            text = shortened(text, max(4, int(frame.width / len(frame.x.ticks) / 5.2)))
        if x - text_width(text, 7) / 2 > end + 2:
            found.append((x, text))
            end = x + text_width(text, 7) / 2
    return found


def _legend(lines: list[Line], left: float, top: float) -> tuple[list[Mark], float]:
    """Its marks, and its right edge."""
    marks: list[Mark] = []
    for first in range(0, len(lines), LEGEND_ROWS):
        column = lines[first : first + LEGEND_ROWS]
        for row, line in enumerate(column):
            y = top + ROW * (row + 0.5)
            sample = np.array([(left, y), (left + 11, y), (left + 22, y)])
            marks += stroked(replace(line, marked=slice(1, 2)), sample)
            marks.append(Text(left + 27, y + 2.8, shortened(line.label), "left"))
        left += 31 + max(text_width(shortened(line.label)) for line in column)
    return marks, left
