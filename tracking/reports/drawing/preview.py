"""A quick SVG preview of a chart, for the HTML report and for notebooks. Lengths are in points."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracking.reports.drawing import svg
from tracking.reports.drawing.chart import Chart, Line, Panel, shortened, text_width
from tracking.reports.drawing.scales import Scale, fitted, x_scale

PIXELS_PER_POINT = 1.35
TITLE_HEIGHT = 18
TEXT_HEIGHT = 11.5
LEGEND_ROWS = 24
SPACE_BELOW = 32  # a panel, for its ticks and label
SPACE_BETWEEN = 14  # a panel and the next one's ticks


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

    def points(self, x: ArrayLike, y: ArrayLike, shift: float) -> np.ndarray:
        return np.stack([self.across(x) + shift, self.down(y)], axis=-1)


def preview(chart: Chart) -> str:
    """Return `chart` as an SVG document, with its title."""
    rows, columns = chart.grid()
    legend = chart.legend()
    width, height = _panel_size(chart)
    height = max(height, TEXT_HEIGHT * min(len(legend), LEGEND_ROWS) / rows - SPACE_BELOW / 2)
    y_scales = {axis: fitted(axis, chart.y_values(axis)) for axis in {panel.y for panel in chart.panels}}
    y_labels = [text for scale in y_scales.values() for text in scale.labels(scale.ticks())]
    space_before = 22 + max(map(text_width, y_labels))
    space_above = 6 + TEXT_HEIGHT * max(len(panel.title.splitlines()) for panel in chart.panels)
    column_width = space_before + width + SPACE_BETWEEN
    row_height = space_above + height + SPACE_BELOW

    elements = [svg.text(4, 13, chart.title, "start", 10)]
    for number, panel in enumerate(chart.panels):
        row, column = divmod(number, columns)
        left = space_before + column * column_width
        top = TITLE_HEIGHT + space_above + row * row_height
        frame = _Frame(left, top, width, height, x_scale(panel), y_scales[panel.y])
        elements += _contents(panel, frame) + _axes(panel, frame, space_before)
    entries, right = _legend(legend, columns * column_width, TITLE_HEIGHT + space_above)
    right = max(right, 8 + text_width(chart.title, 10))
    bottom = TITLE_HEIGHT + rows * row_height
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {right:.0f} {bottom:.0f}" '
        f'width="{right * PIXELS_PER_POINT:.0f}" height="{bottom * PIXELS_PER_POINT:.0f}" '
        'font-family="DejaVu Sans,Verdana,sans-serif" stroke-linejoin="round" style="background:#fff">'
        f"{''.join(elements + entries)}</svg>"
    )


def _panel_size(chart: Chart) -> tuple[float, float]:
    if chart.stacked:
        return 560, 110
    if chart.panels[0].cells is not None:
        return 125, 110
    return (235, 165) if len(chart.panels) == 1 else (175, 140)


def _contents(panel: Panel, frame: _Frame) -> list[str]:
    """A panel's picture, or its grid, bands and lines."""
    if panel.cells is not None:
        return [svg.picture(panel.cells[::-1], *frame[:4])]
    grid = [[(x, frame.top), (x, frame.top + frame.height)] for x in frame.across(frame.x.ticks())]
    grid += [[(frame.left, y), (frame.left + frame.width, y)] for y in frame.down(frame.y.ticks())]
    behind = [svg.strokes(np.array(grid), "#E8E8E8")]
    lines = []
    for line, shift in sorted(
        zip(panel.lines, panel.shifts(), strict=True), key=lambda each: _depth(each[0])
    ):
        lines.append(svg.line_with_markers(line, frame.points(line.x, line.y, shift)))
        if line.band:
            low, high = (frame.points(line.x, edge, shift) for edge in line.band)
            if line.has_error_bars:
                behind.append(svg.strokes(np.stack([low, high], axis=1), line.color))
            else:
                behind.append(svg.areas(np.concatenate([low, high[::-1]])[None], line.color, 0.16))
    return behind + lines


def _depth(line: Line) -> float:
    """Wider lines come in front, and separate markers in front of all."""
    return line.width or np.inf


def _axes(panel: Panel, frame: _Frame, space_before: float) -> list[str]:
    """A panel's spines, ticks, labels and title."""
    left, top, width, height = frame[:4]
    bottom = top + height
    middle = left + width / 2
    strokes = [[(left, top), (left, bottom)], [(left, bottom), (left + width, bottom)]]
    texts = []
    x_ticks = frame.x.ticks_that_fit(width, 8)
    for x, text in zip(frame.across(x_ticks), frame.x.labels(x_ticks), strict=True):
        strokes.append([(x, bottom), (x, bottom + 3)])
        texts.append(svg.text(x, bottom + 12, text))
    y_ticks = frame.y.ticks()
    for y, text in zip(frame.down(y_ticks), frame.y.labels(y_ticks), strict=True):
        strokes.append([(left - 3, y), (left, y)])
        texts.append(svg.text(left - 5, y + 2.8, text, "end"))
    for row, text in enumerate(reversed(panel.title.splitlines())):
        texts.append(
            svg.text(middle, top - 5 - TEXT_HEIGHT * row, shortened(text, int(width / 4.2)), size=8.5)
        )
    return [
        *texts,
        svg.strokes(np.array(strokes), "#000000"),
        svg.text(middle, bottom + 25, shortened(panel.x.label, 44), size=9),
        svg.text(left - space_before + 11, top + height / 2, shortened(panel.y.label), size=9, angle=-90),
    ]


def _legend(lines: list[Line], left: float, top: float) -> tuple[list[str], float]:
    """The legend's elements, and its right edge."""
    elements = []
    for first in range(0, len(lines), LEGEND_ROWS):
        column = lines[first : first + LEGEND_ROWS]
        for row, line in enumerate(column):
            y = top + TEXT_HEIGHT * (row + 0.5)
            sample = np.array([(left, y), (left + 11, y), (left + 22, y)])
            elements.append(svg.line_with_markers(replace(line, marked=slice(1, 2)), sample))
            elements.append(svg.text(left + 27, y + 2.8, shortened(line.label), "start"))
        left += 35 + max(text_width(shortened(line.label)) for line in column)
    return elements, left
