"""Escaping text for MLflow's dialect of Markdown, so that names appear as they were written.

That dialect lacks some backslash escapes, such as the one for a dollar sign. It also turns `@name` and web
addresses into links, `:word:` into an emoji, and three dots into an ellipsis. HTML entities prevent all that.
"""

import re

from tracking.reports.tables.table import markdown_text

_SPECIAL = re.compile(
    r"\\(?P<escaped>[^\w\s])"
    r"|[@·¨]"  # the middle dot separates the links in the experiment's description
    r"|:(?=\S)"
    r"|(?<=[wW]{3})\.|\.(?=\.\.)"
    r"|(?P<kept>\\_)"
)
_LIST_MARKER = re.compile(r"^(\s*\d*)([-+=.])(?=[-=\s]|$)")


def _entity(character: str) -> str:
    return f"&#{ord(character)};"


def from_standard(markdown: str) -> str:
    """Return standard `markdown` that has no links, such as a table of the report, in MLflow's dialect."""
    return _SPECIAL.sub(lambda match: match["kept"] or _entity(match["escaped"] or match[0]), markdown)


def plain_text(text: str) -> str:
    """Return Markdown that MLflow shows as exactly `text`, on one line."""
    escaped = from_standard(markdown_text(text.strip()))
    return _LIST_MARKER.sub(lambda match: match[1] + _entity(match[2]), escaped)
