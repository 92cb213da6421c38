"""Draw a chart on Matplotlib axes, in whatever style is current."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis as MatplotlibAxis
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, Locator, NullLocator
from matplotlib.transforms import ScaledTranslation

from exobench.errors import InputError
from exobench.wording import counted
from tracking.reports.drawing.chart import Chart, Line, Panel, shortened, text_width
from tracking.reports.drawing.scales import LINEAR_DECADES, Scale, fitted, x_scale
from tracking.reports.tables.latex import latex_text

# In inches. These fit the standard two-column article: one column, and both.
COLUMN_WIDTH = 3.15
PAGE_WIDTH = 6.4
MOST_ENTRIES_IN_A_COLUMN = 8  # a single panel with a longer legend takes the whole page
POINTS_PER_INCH = 72

DEFAULT_STYLE: dict[Any, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titley": 1,  # a fixed height saves measuring the axes for every drawing
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#E8E8E8",
    "grid.linewidth": 0.6,
    "legend.frameon": False,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "legend.columnspacing": 1.2,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


def new_figure(chart: Chart, width: float | None = None, height: float | None = None) -> Figure:
    """Draw a chart on a new figure, which pyplot does not manage.

    Args:
        chart: What to draw.
        width: In inches. By default, a column for one panel, and a page for several.
        height: In inches. By default, what the panels and the legend need.

    Returns:
        The figure. Its `axes` are the panels, in order.
    """
    rows, columns = chart.grid()
    entries = chart.legend()
    is_single = len(chart.panels) == 1 and not chart.stacked
    width = width or (COLUMN_WIDTH if is_single and len(entries) <= MOST_ENTRIES_IN_A_COLUMN else PAGE_WIDTH)
    size = _font_size("legend.fontsize")
    line_height = 1.5 * size / POINTS_PER_INCH
    panel_height = 1.4 if chart.stacked else min(max(0.7 * width / columns, 2.1), 3.0)
    if chart.panels[0].cells is not None:
        panel_height = min(width / columns, 3.0)
    panel_height += line_height * max(len(panel.title.splitlines()) for panel in chart.panels)
    location: Any
    if is_single and width > 5:
        location = "outside right upper"
        legend_columns = max(1, math.ceil(len(entries) / 24))
        needed = max(panel_height, line_height * (1 + len(entries) / legend_columns))
    else:
        location = "outside lower center"
        legend_columns = _legend_columns(entries, width * POINTS_PER_INCH, size)
        needed = rows * panel_height + line_height * math.ceil(len(entries) / legend_columns)

    figure = Figure(figsize=(width, height or needed), layout="constrained")
    axes: list[Axes] = []
    for index, panel in enumerate(chart.panels):
        twin = next((ax for ax, other in zip(axes, chart.panels, strict=False) if other.y == panel.y), None)
        axes.append(figure.add_subplot(rows, columns, index + 1, sharey=twin))
    _draw_panels(chart, axes)
    for index, (panel, ax) in enumerate(zip(chart.panels, axes, strict=True)):
        if index % columns and panel.y == chart.panels[index - 1].y:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if chart.stacked and index + 1 < rows and panel.x == chart.panels[index + 1].x:
            ax.set_xlabel("")
    if entries:
        figure.legend(*_handles_and_labels(entries), loc=location, ncols=legend_columns)
    return figure


def draw_on(chart: Chart, axes: Axes | Sequence[Axes] | np.ndarray) -> Figure:
    """Draw `chart` on the user's `axes`, one for each panel, and return their figure."""
    given: list[Axes] = list(np.ravel(np.array(axes, dtype=object)))
    if len(given) != len(chart.panels):
        raise InputError(
            f"this figure has {counted(len(chart.panels), 'panel')}, but `ax` holds {len(given)}. "
            f"Pass one Axes for each, such as those of plt.subplots(1, {len(chart.panels)})."
        )
    _draw_panels(chart, given)
    if entries := chart.legend():
        given[-1].legend(*_handles_and_labels(entries))
    return given[0].figure.figure


def literal(text: str) -> str:
    """Return `text`, escaped so that Matplotlib shows it as it is and not as mathematics."""
    lines = ["".join(filter(str.isprintable, line)) for line in text.split("\n")]
    if matplotlib.rcParams["text.usetex"]:
        return "\n".join(map(latex_text, lines))
    return "\n".join(lines).replace("$", r"\$" if matplotlib.rcParams["text.parse_math"] else "$")


class _RoundTicks(Locator):
    """Puts ticks at round values, within whatever limits the axis has when it is drawn."""

    def __init__(self, scale: Scale) -> None:
        self.scale = scale

    def __call__(self) -> Any:
        assert isinstance(self.axis, MatplotlibAxis)
        low, high = sorted(self.axis.get_view_interval())
        scale = self.scale._replace(low=low, high=high)
        if self.axis is self.axis.axes.yaxis:
            return np.array(scale.ticks())
        length = self.axis.axes.bbox.width * POINTS_PER_INCH / self.axis.figure.dpi
        return np.array(scale.ticks_that_fit(length, _font_size("xtick.labelsize")))


class _PlainLabels(Formatter):
    """Labels ticks as the report does, such as 1,000 and 1e-5."""

    def __init__(self, scale: Scale) -> None:
        self.scale = scale

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        return [literal(text) for text in self.scale.labels(values)]


def _font_size(setting: Any) -> float:
    return FontProperties(size=matplotlib.rcParams[setting]).get_size_in_points()


def _draw_panels(chart: Chart, axes: list[Axes]) -> None:
    for panel, ax in zip(chart.panels, axes, strict=True):
        _set_scale(ax, "x", x_scale(panel))
        _set_scale(ax, "y", fitted(panel.y, chart.y_values(panel.y)))
        _draw_contents(panel, ax)
        letters = max(12, int(ax.bbox.width / ax.figure.dpi * POINTS_PER_INCH / _font_size("font.size") * 2))
        title = "\n".join(shortened(line, letters) for line in panel.title.splitlines())
        if title:
            ax.set_title(literal(title))


def _set_scale(ax: Axes, name: str, scale: Scale) -> None:
    """Set the scale, limits, ticks and label of the axis called "x" or "y"."""
    axis = getattr(ax, f"{name}axis")
    # Matplotlib stretches the linear part by 10 / 9.
    options = {"linthresh": scale.threshold, "linscale": 0.9 * LINEAR_DECADES} if scale.threshold else {}
    if scale.spacing != "linear":
        getattr(ax, f"set_{name}scale")(scale.spacing, **options)
    getattr(ax, f"set_{name}lim")(scale.low, scale.high)
    axis.set_major_locator(_RoundTicks(scale))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_PlainLabels(scale))
    axis.set_label_text("\n".join(map(literal, textwrap.wrap(scale.axis.label, 44))))


def _draw_contents(panel: Panel, ax: Axes) -> None:
    if panel.cells is not None:
        ax.imshow(panel.cells, origin="lower", aspect="auto", interpolation="none")
        ax.grid(False)
    for line, shift in zip(panel.lines, panel.shifts(), strict=True):
        transform = ax.transData
        if shift:  # in points, so that the line's data keep their true values
            transform += ScaledTranslation(shift / POINTS_PER_INCH, 0, ax.figure.dpi_scale_trans)
        ax.plot(line.x, line.y, transform=transform, markevery=line.marked, **_line_style(line))
        if line.band:
            low, high = (np.column_stack([line.x, edge]) for edge in line.band)
            band: LineCollection | PolyCollection
            if line.has_error_bars:
                band = LineCollection([*np.stack([low, high], axis=1)], linewidth=0.9, transform=transform)
            else:
                band = PolyCollection([np.concatenate([low, high[::-1]])], linewidth=0, alpha=0.16)
            band.set_color(line.color)
            ax.add_collection(band, autolim=False)


def _line_style(line: Line) -> dict[str, Any]:
    """The keywords of Matplotlib's `Line2D` that give the look of `line`."""
    linestyle: Any = "solid" if line.width else "none"
    if line.width and line.dashes:  # Matplotlib multiplies dashes by the width
        linestyle = (0, [length / line.width for length in line.dashes])
    return {
        "label": literal(line.label),
        "color": line.color,
        "linewidth": line.width,
        "linestyle": linestyle,
        "marker": line.marker,
        "markersize": 2 * line.size,
        "markerfacecolor": "none" if line.hollow else "auto",
        "markeredgewidth": 0.7 if line.hollow else 0,
        "zorder": 2 + (line.width or 9) / 100,
    }


def _handles_and_labels(entries: list[Line]) -> tuple[list[Line2D], list[str]]:
    handles = [Line2D([], [], **_line_style(line)) for line in entries]
    return handles, [literal(shortened(line.label, 44)) for line in entries]


def _legend_columns(entries: list[Line], width: float, font_size: float) -> int:
    """The number of columns that gives the fewest rows within `width` points."""
    widths = [text_width(shortened(line.label, 44), 0.9 * font_size) + 4.1 * font_size for line in entries]
    for rows in range(1, len(entries)):
        columns = math.ceil(len(entries) / rows)
        if sum(part.max() for part in np.array_split(widths, columns)) <= width:
            return columns
    return 1
