"""What a figure shows."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike


@dataclass(frozen=True)
class Axis:
    """Its range follows the data. Panels with equal y axes share one range."""

    label: str
    log: bool = False
    decades: float = 300  # a logarithmic axis shows so many; below them it runs straight down to 0
    whole: bool = False  # ticks only at whole numbers
    ticks: tuple[float, ...] = ()  # in place of round numbers
    levels: tuple[str, ...] = ()  # the names of 0, 1, 2, ..., on an axis of categories


@dataclass(frozen=True)
class Line:
    x: ArrayLike = ()
    y: ArrayLike = ()
    label: str = ""
    color: str = "#000000"
    marker: str = ""
    dashes: tuple[float, ...] = ()
    width: float = 1.3  # 0 for markers alone
    size: float = 2.8  # a marker's radius
    hollow: bool = False
    marked: slice | None = None  # the points of a curve that get a marker; None for separate points
    band: tuple[ArrayLike, ArrayLike] | None = None  # shaded along a curve, and bars on separate points

    def mapped(self, factor: float, offset: float = 0) -> "Line":
        """In other units of y."""
        y, *edges = (offset + factor * np.asarray(each) for each in (self.y, *(self.band or ())))
        return replace(self, y=y, band=(edges[0], edges[1]) if edges else None)


@dataclass(frozen=True)
class Panel:
    x: Axis
    y: Axis
    lines: list[Line] = field(default_factory=list)
    title: str = ""  # it may have several lines
    cells: np.ndarray | None = None  # [y level, x level, RGB], to fill the panel with


@dataclass(frozen=True)
class Chart:
    title: str
    panels: list[Panel]
    key: list[Line] = field(default_factory=list)  # entries for the legend, after the labelled lines


def shortened(name: str, most: int = 32) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
