"""HTML pages, from the templates beside this file. Everything that is put in them is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tracking.reports.appearance import Appearance
from tracking.reports.drawing.preview import preview
from tracking.reports.drawing.svg import data_uri


def render(template: str, appearance: Appearance | None = None, **values: Any) -> str:
    """Return the HTML of `template`, filled with `values`, and with the labels of `appearance`."""
    relabel = (appearance or Appearance()).relabel
    options: dict[str, Any] = {"trim_blocks": True, "lstrip_blocks": True, "undefined": StrictUndefined}
    environment = Environment(loader=PackageLoader("tracking.reports"), autoescape=True, **options)
    environment.filters["embedded"] = lambda chart: data_uri(
        preview(chart.restyled(relabel)).encode(), "svg+xml"
    )
    environment.filters["relabelled"] = lambda table: table.relabelled(relabel)
    return environment.get_template(template).render(values)
