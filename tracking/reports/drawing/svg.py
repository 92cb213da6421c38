"""The SVG elements of a preview. Lengths are in points, from the top left corner."""

import base64
import io
from html import escape

import numpy as np
from PIL import Image

from tracking.reports.drawing.chart import Line


def _outline(corners: int, turn: float, *radii: float) -> np.ndarray:
    """A regular polygon, or a star if it has two radii, turned by some degrees: `[corner, xy]`."""
    angles = np.radians(turn) + 2 * np.pi * np.arange(corners) / corners
    return np.resize(radii, corners)[:, None] * np.stack([np.sin(angles), -np.cos(angles)], axis=1)


_MARKER_OUTLINES = {
    "o": _outline(16, 0, 1),
    "s": _outline(4, 45, 1.25),
    "X": _outline(8, 45, 1.5, 0.6),
    "^": _outline(3, 0, 1.4),
    "v": _outline(3, 180, 1.4),
    "D": _outline(4, 0, 1.35),
    "P": _outline(8, 0, 1.5, 0.6),
    "<": _outline(3, 270, 1.4),
    ">": _outline(3, 90, 1.4),
    "*": _outline(10, 0, 1.5, 0.65),
    "d": _outline(4, 0, 1.6, 0.8),
    "p": _outline(5, 0, 1.2),
}


def data_uri(content: bytes, subtype: str) -> str:
    """Return an address that holds `content`, an image of a MIME `subtype` such as "png"."""
    return f"data:image/{subtype};base64,{base64.b64encode(content).decode()}"


def strokes(paths: np.ndarray, color: str, width: float = 0.7, dashes: tuple[float, ...] = ()) -> str:
    """Draw some lines.

    Args:
        paths: Their points, `[path, point, xy]`.
        color: Their colour.
        width: Their width.
        dashes: The lengths of dashes and gaps. By default the lines are solid.

    Returns:
        The element.
    """
    dashed = f' stroke-dasharray="{" ".join(map(str, dashes))}"' if dashes else ""
    return f'<path d="{_coordinates(paths)}" fill="none" stroke="{color}" stroke-width="{width}"{dashed}/>'


def areas(paths: np.ndarray, color: str, opacity: float = 1) -> str:
    """Return an element that fills `paths[path, point, xy]` with a `color` of this `opacity`."""
    return f'<path d="{_coordinates(paths)}" fill="{color}" fill-opacity="{opacity}"/>'


def line_with_markers(line: Line, points: np.ndarray) -> str:
    """Return the elements that draw `points[point, xy]` in the style of `line`."""
    joined = strokes(points[None], line.color, line.width, line.dashes) if line.width and len(points) else ""
    if not line.marker:
        return joined
    outlines = points[line.marked or slice(None), None] + line.size * _MARKER_OUTLINES[line.marker]
    if line.hollow:
        return joined + strokes(np.concatenate([outlines, outlines[:, :2]], axis=1), line.color)
    return joined + areas(outlines, line.color)


def text(x: float, y: float, words: str, anchor: str = "middle", size: float = 8, angle: int = 0) -> str:
    """Write some text.

    Args:
        x: The horizontal position of its anchor.
        y: The vertical position of its baseline.
        words: The text, which is escaped.
        anchor: "start", "middle" or "end".
        size: The font size.
        angle: The degrees by which it is turned clockwise.

    Returns:
        The element.
    """
    turned = f' transform="rotate({angle} {x:.1f} {y:.1f})"' if angle else ""
    printable = escape("".join(filter(str.isprintable, words)))  # XML has no control characters
    return (
        f'<text x="{x:.1f}" y="{y:.1f}"{turned} font-size="{size}" text-anchor="{anchor}">{printable}</text>'
    )


def picture(cells: np.ndarray, left: float, top: float, width: float, height: float) -> str:
    """Return an element that shows `cells[row, column, RGB]` in the box `left, top, width, height`."""
    content = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(cells)).save(content, "png")
    box = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{height:.1f}"'
    look = 'preserveAspectRatio="none" style="image-rendering:pixelated"'
    return f'<image {box} {look} href="{data_uri(content.getvalue(), "png")}"/>'


def _coordinates(paths: np.ndarray) -> str:
    count, points = paths.shape[:2]
    return ("M" + "%.1f %.1f " * points) * count % tuple(paths.ravel().tolist())
