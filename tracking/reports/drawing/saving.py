"""Write charts as PNG and PDF in our style. The caller's Matplotlib settings are neither used nor changed."""

import io
import tempfile
import textwrap
import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from tracking.reports.drawing.chart import Chart
from tracking.reports.drawing.plotting import DEFAULT_STYLE, literal, new_figure
from tracking.reports.drawing.small_font import SmallFonts
from tracking.store import files

TITLE_LINE_HEIGHT = 0.14  # in inches
TITLE_LETTERS_PER_INCH = 15


def save_all(charts: dict[Path, Chart], width: float | None) -> None:
    """Save `charts`, each `width` inches wide. See `figure_files.save`."""
    with (
        matplotlib.style.context(["default", DEFAULT_STYLE]),
        warnings.catch_warnings(),
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as font_folder,
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        fonts = SmallFonts(Path(font_folder))
        for stem, chart in charts.items():
            _save(stem, chart, width, fonts)


def _save(stem: Path, chart: Chart, width: float | None, fonts: SmallFonts) -> None:
    figure = new_figure(chart, width)
    width, height = figure.get_size_inches()
    # The title lies above the figure. The PNG is made taller to hold it.
    title = figure.text(0.5, 1, literal(chart.title), ha="center", va="bottom", visible=False)
    levels = (level for panel in chart.panels for level in (*panel.x.levels, *panel.y.levels))
    fonts.use_in(figure, "".join(levels))
    layout = figure.get_layout_engine()
    assert layout
    layout.execute(figure)  # once, for both files
    figure.set_layout_engine(None)

    _write(figure, stem, "pdf", metadata={"CreationDate": None})
    share = max(ax.get_position().x1 for ax in figure.axes)  # of the width; a legend may have the rest
    lines = textwrap.wrap(chart.title, int(TITLE_LETTERS_PER_INCH * width * share), break_on_hyphens=False)
    title.set(text=literal("\n".join(lines)), x=share / 2, visible=True)
    area = Bbox.from_bounds(0, 0, width, height + 0.05 + TITLE_LINE_HEIGHT * len(lines))
    _write(
        figure, stem, "png", dpi=200 if width < 5 else 160, bbox_inches=area, pil_kwargs={"compress_level": 2}
    )


def _write(figure: Figure, stem: Path, suffix: str, **options: Any) -> None:
    content = io.BytesIO()
    figure.savefig(content, format=suffix, **options)
    files.write(stem.with_name(f"{stem.name}.{suffix}"), content.getvalue())
