"""Charts as PNG and PDF files. Import this through `figure_files`, which guards Matplotlib's import."""

import io
import tempfile
import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
import numpy as np
from fontTools import subset
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.image import BboxImage
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.text import Text as TextArtist
from matplotlib.transforms import Affine2D, Bbox, Transform, TransformedBbox

from tracking.reports.drawing.chart import Chart
from tracking.reports.drawing.layout import laid_out
from tracking.reports.drawing.shapes import Drawing, Mark, Picture, Text
from tracking.store import files

_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a name may hold dollar signs
    "lines.scale_dashes": False,
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}
_OPTIONS: dict[str, dict[str, Any]] = {
    "png": {"dpi": 160, "pil_kwargs": {"compress_level": 2}},
    "pdf": {"dpi": 400, "metadata": {"CreationDate": None}},
}


def save(charts: dict[Path, Chart]) -> None:
    """Each under its stem. The PDF has no title, since a paper gives it a caption."""
    drawings = {
        stem.with_name(f"{stem.name}.{form}"): laid_out(chart, titled=form == "png")
        for stem, chart in charts.items()
        for form in _OPTIONS
    }
    texts = (mark.text for each in drawings.values() for mark in each.marks if isinstance(mark, Text))
    with (
        matplotlib.style.context(["default", _SETTINGS]),
        warnings.catch_warnings(),
        tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch,
    ):
        warnings.filterwarnings("ignore", "Glyph .* missing")
        font = _font_for("".join(texts), Path(scratch))
        for path, drawing in drawings.items():
            content, form = io.BytesIO(), path.suffix[1:]
            _figure(drawing, font).savefig(content, format=form, **_OPTIONS[form])
            files.write(path, content.getvalue())


def _font_for(text: str, folder: Path) -> Path:
    """DejaVu Sans with only these letters. Cutting down the whole font for each PDF is most of its time."""
    options = subset.Options(layout_features=[], notdef_outline=True)
    options.drop_tables += ["FFTM", "MATH"]
    cutter = subset.Subsetter(options)
    cutter.populate(text=f"{text}lp")  # Matplotlib measures a line's height by these two
    with subset.load_font(Path(matplotlib.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options) as font:
        cutter.subset(font)
        subset.save_font(font, folder / "DejaVuSans.ttf", options)
    return folder / "DejaVuSans.ttf"


def _figure(drawing: Drawing, font: Path) -> Figure:
    figure = Figure(figsize=(drawing.width / 72, drawing.height / 72))
    place = Affine2D().scale(1 / drawing.width, -1 / drawing.height).translate(0, 1) + figure.transFigure
    for order, mark in enumerate(drawing.marks):
        figure.add_artist(_artist(mark, place, font)).set_zorder(order)
    return figure


def _artist(mark: Mark, place: Transform, font: Path) -> Artist:
    if isinstance(mark, Text):
        look: dict[str, Any] = {"ha": mark.align, "rotation": 90 if mark.upright else 0}
        letters = FontProperties(fname=font, size=mark.size)
        return TextArtist(*mark[:3], fontproperties=letters, rotation_mode="anchor", transform=place, **look)
    if isinstance(mark, Picture):
        box = Bbox.from_bounds(*mark[:4])
        return BboxImage(TransformedBbox(box, place), interpolation="nearest", data=mark.cells)
    codes = np.full(mark.paths.shape[:2], Outline.LINETO)
    codes[:, 0] = Outline.MOVETO
    return PathPatch(
        Outline(mark.paths.reshape(-1, 2), codes.ravel()),
        edgecolor=mark.stroke,
        facecolor=mark.fill,
        alpha=mark.opacity,
        linewidth=mark.width,
        linestyle=(0, mark.dashes) if mark.dashes else "solid",
        joinstyle="round",
        snap=False,
        transform=place,
    )
