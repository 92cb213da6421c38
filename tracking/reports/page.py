"""HTML pages, from the templates beside this file. Everything that is put in them is escaped."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined


def render(template: str, **values: Any) -> str:
    options: dict[str, Any] = {"trim_blocks": True, "lstrip_blocks": True, "undefined": StrictUndefined}
    return (
        Environment(loader=PackageLoader("tracking.reports"), autoescape=True, **options)
        .get_template(template)
        .render(values)
    )
