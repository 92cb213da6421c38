"""How figures look, and how they are saved."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter, NullLocator

from tracking.analysis import tuning_findings
from tracking.store import files

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold dollar signs
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E8E8E8",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


def shortened(name: str, most: int = 32) -> str:
    return name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"


@contextmanager
def figure(stem: Path, title: str, panels: int = 1, **sharing: Any) -> Iterator[list[Axes]]:
    """Axes to draw on. On leaving, labelled lines get a legend, and the figure is saved as PNG and PDF."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        canvas = Figure(figsize=(min(10.4, 3.2 + 3.6 * panels), 3.7), dpi=150, layout="constrained")
        axes = list(canvas.subplots(1, panels, squeeze=False, **sharing)[0])
        yield axes
        canvas.suptitle(title, x=0.01, ha="left", fontsize=11)
        # Matplotlib's own names for unlabelled lines start with "_child".
        lines = {str(line.get_label()): line for each in axes for line in each.get_lines()}
        lines = {name: line for name, line in lines.items() if not name.startswith("_child")}
        if lines:
            names = [shortened(name) for name in lines]
            canvas.legend(lines.values(), names, loc="outside right center", ncols=1 + len(lines) // 19)
        for form, metadata in [("png", None), ("pdf", {"CreationDate": None})]:
            content = io.BytesIO()
            canvas.savefig(content, format=form, metadata=metadata)
            files.write(stem.with_name(f"{stem.name}.{form}"), content.getvalue())
            canvas.set_layout_engine("none")  # the layout is settled, and is half of the time


def label_decades(axis: Axis) -> None:
    """Plain labels on a logarithmic axis, with 2 and 5 between the decades where there are few."""
    low, high = axis.get_view_interval()
    if axis.get_scale() == "log":
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high / low < 100 else (1,), numticks=12))
    axis.set_major_formatter(FuncFormatter(lambda value, _: tuning_findings.written(float(f"{value:.3g}"))))
    axis.set_minor_locator(NullLocator())
    axis.set_minor_formatter(NullFormatter())


def logarithmic_y(axes: Axes, levels: list[float], room_below: float = 1.6) -> None:
    """Logarithmic, so that good learners stay readable beside bad ones; linear near 0 if some have none."""
    positive, top = [value for value in levels if value > 0], max(levels)
    if not positive:
        axes.set_ylim(-0.05, 1)
    elif len(positive) < len(levels) or min(positive) < top * 1e-6:
        threshold = 10 ** np.floor(np.log10(max(min(positive), top * 1e-6)))
        axes.set_yscale("symlog", linthresh=threshold, linscale=0.6)
        axes.set_ylim(-threshold / 5, max(top, threshold) * 1.6)
    else:
        axes.set_yscale("log")
        axes.set_ylim(min(positive) / room_below, top * 1.6)
    label_decades(axes.yaxis)
