"""What a drawing is made of. Lengths are in points, from the top left corner."""

from typing import Literal, NamedTuple

import numpy as np

from tracking.reports.drawing.chart import Line


class Shape(NamedTuple):
    paths: np.ndarray  # [path, point, xy]
    stroke: str = "none"
    fill: str = "none"  # a filled path is closed
    width: float = 0.7
    dashes: tuple[float, ...] = ()
    opacity: float = 1


class Text(NamedTuple):
    x: float
    y: float  # of its baseline
    text: str
    align: Literal["left", "center", "right"] = "center"
    size: float = 8
    upright: bool = False  # to be read from the bottom up


class Picture(NamedTuple):
    left: float
    top: float
    width: float
    height: float
    cells: np.ndarray  # [row from the top, column, RGB]


Mark = Shape | Text | Picture


class Drawing(NamedTuple):
    width: float
    height: float
    marks: list[Mark]


def _outline(corners: int, turn: float, radii: tuple[float, ...] = (1,)) -> np.ndarray:
    angles = np.radians(turn) + 2 * np.pi * np.arange(corners) / corners
    return np.resize(radii, corners)[:, None] * np.stack([np.sin(angles), -np.cos(angles)], axis=1)


MARKERS = {
    "circle": _outline(16, 0, (0.9,)),
    "square": _outline(4, 45, (1.1,)),
    "cross": _outline(8, 45, (1.4, 0.5)),
    "up": _outline(3, 0, (1.25,)),
    "down": _outline(3, 180, (1.25,)),
    "diamond": _outline(4, 0, (1.2,)),
    "plus": _outline(8, 0, (1.4, 0.5)),
    "left": _outline(3, 270, (1.25,)),
    "right": _outline(3, 90, (1.25,)),
    "star": _outline(10, 0, (1.4, 0.6)),
    "tall": _outline(4, 0, (1.5, 0.65)),
    "wide": _outline(4, 90, (1.5, 0.65)),
}


def stroked(line: Line, points: np.ndarray) -> list[Mark]:
    """The line through these points, [point, xy], and its markers."""
    marks: list[Mark] = []
    if line.width and len(points) > 1:
        marks.append(Shape(points[None], line.color, width=line.width, dashes=line.dashes))
    if line.marker and len(centres := points[line.marked or slice(None)]):
        outlines = centres[:, None] + line.size * MARKERS[line.marker]
        if line.hollow:
            marks.append(Shape(np.concatenate([outlines, outlines[:, :2]], axis=1), line.color))
        else:
            marks.append(Shape(outlines, fill=line.color))
    return marks


def text_width(text: str, size: float = 8) -> float:
    """An estimate from above, for DejaVu Sans."""
    return size * sum(0.95 if letter in "mw%@" or letter.isupper() else 0.64 for letter in text)
