"""A table of text, and its Markdown and terminal forms. In each, text stays text."""

import math
import re
from dataclasses import dataclass, field

from rich import box
from rich.table import Table as RichTable
from rich.text import Text


def markdown_text(text: str) -> str:
    entities = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", " ".join(entities.splitlines()))


def number(value: float | None, decimals: int | None = None) -> str:
    """Without `decimals`: whole from 100 up, and three significant digits below."""
    if value is None:
        return ""
    if decimals is not None:
        return f"{value + 0.0:,.{decimals}f}"
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value + 0.0:.3g}"


def interval(low: float | None, high: float | None) -> str:
    return "" if low is None else f"{number(low)} to {number(high)}"


def with_error(mean: float, error: float | None, decimals: int) -> str:
    """Both end at the error's second digit. `decimals` serves where the error is none, or next to none."""
    if error and error > 10.0 ** -(decimals + 2):
        decimals = 1 - math.floor(math.log10(float(f"{error:.2g}")))
    parts = [mean] if error is None else [mean, error]
    return " ± ".join(number(round(part, decimals), max(0, decimals)) for part in parts)


class Bold(str):
    """A cell that stands out."""

    bold = True


def _markdown_cell(cell: str) -> str:
    return f"**{markdown_text(cell)}**" if isinstance(cell, Bold) else markdown_text(cell)


@dataclass
class Table:
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    text_columns: int = 1  # these are aligned left, and the rest right
    rule_after: int = 0  # the number of reference rows at the top

    def markdown(self) -> str:
        alignment = ["---" if index < self.text_columns else "---:" for index in range(len(self.header))]
        header, *rows = (map(_markdown_cell, row) for row in (self.header, *self.rows))
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, alignment, *rows))

    def rich(self) -> RichTable:
        table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        for index, name in enumerate(self.header):
            table.add_column(
                Text(name), justify="left" if index < self.text_columns else "right", overflow="fold"
            )
        for row in self.rows:
            table.add_row(*(Text(cell, "bold" if isinstance(cell, Bold) else "") for cell in row))
        return table


def captioned_markdown(tables: list[Table], caption: str) -> str:
    return "\n".join([*(table.markdown() for table in tables), markdown_text(caption), ""])
