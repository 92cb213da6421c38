"""A chart as SVG, for the page and for notebooks."""

import base64
import io
from html import escape

import numpy as np
from PIL import Image

from tracking.reports.drawing.chart import Chart
from tracking.reports.drawing.layout import laid_out
from tracking.reports.drawing.shapes import Mark, Picture, Shape, Text

PIXELS_PER_POINT = 1.35
_ANCHORS = {"left": "start", "center": "middle", "right": "end"}


def svg(chart: Chart) -> str:
    width, height, marks = laid_out(chart)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.0f} {height:.0f}" '
        f'width="{width * PIXELS_PER_POINT:.0f}" height="{height * PIXELS_PER_POINT:.0f}" '
        'font-family="DejaVu Sans,Verdana,sans-serif" stroke-linejoin="round" style="background:#fff">'
        f"{''.join(map(_element, marks))}</svg>"
    )


def data_uri(content: bytes, kind: str) -> str:
    return f"data:image/{kind};base64,{base64.b64encode(content).decode()}"


def _element(mark: Mark) -> str:
    if isinstance(mark, Shape):
        return _path(mark)
    return _text(mark) if isinstance(mark, Text) else _image(mark)


def _path(shape: Shape) -> str:
    count, points, _ = shape.paths.shape
    outline = ("M" + "%.1f %.1f " * points) * count % tuple(shape.paths.ravel().tolist())
    look = f'fill="{shape.fill}" fill-opacity="{shape.opacity}"'
    if shape.fill == "none":
        look = f'fill="none" stroke="{shape.stroke}" stroke-width="{shape.width}"'
    if shape.dashes:
        look += f' stroke-dasharray="{" ".join(map(str, shape.dashes))}"'
    return f'<path d="{outline}" {look}/>'


def _text(text: Text) -> str:
    place = f'x="{text.x:.1f}" y="{text.y:.1f}"'
    if text.upright:
        place += f' transform="rotate(-90 {text.x:.1f} {text.y:.1f})"'
    printable = escape("".join(filter(str.isprintable, text.text)))  # XML has no control characters
    return f'<text {place} font-size="{text.size}" text-anchor="{_ANCHORS[text.align]}">{printable}</text>'


def _image(picture: Picture) -> str:
    content = io.BytesIO()
    Image.fromarray(np.ascontiguousarray(picture.cells)).save(content, "png")
    place = 'x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}"'.format(*picture[:4])
    look = 'preserveAspectRatio="none" style="image-rendering:pixelated"'
    return f'<image {place} {look} href="{data_uri(content.getvalue(), "png")}"/>'
