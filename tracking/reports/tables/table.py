"""A table of text, with its Markdown, terminal and HTML forms. In each form, users' text stays text."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from rich import box
from rich.table import Table as RichTable
from rich.text import Text

from tracking.analysis.tuning_findings import number

# A cell of numbers, such as "1,234.5 ± 6.7 (8.9%) §", in the parts that line up within a column.
_NUMBER = r"(-?\d+(?:,\d{3})*)([.e][\d.e+-]*)?"
_PARTS = re.compile(rf"{_NUMBER}(?:( ± | to ){_NUMBER})?( \(.*?\))?( .*)?")
_PADDED_ON_THE_LEFT = (0, 3, 5)  # the whole parts of the two numbers, and the bracket


class Bold(str):
    """A cell that stands out."""

    bold = True


def markdown_text(text: str) -> str:
    """Return `text` on one line, escaped so that Markdown shows it as it is."""
    entities = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", " ".join(entities.splitlines()))


def interval(low: float | None, high: float | None) -> str:
    """Return the interval from `low` to `high` as text, which is empty if there is none."""
    return "" if low is None else f"{number(low)} to {number(high)}"


def decimals_showing(value: float, digits: int) -> int:
    """Return the decimal places that show `digits` significant digits of `value`; negative for tens."""
    return digits - 1 - math.floor(math.log10(abs(float(f"{value:.{digits}g}")))) if value else 0


def with_error(mean: float, error: float | None, decimals: int) -> str:
    """Write a mean with its standard error.

    Args:
        mean: The mean.
        error: Its standard error, or None to leave it out.
        decimals: The places to round both to. A negative number rounds to tens, hundreds and so on.

    Returns:
        Text such as "1,234.5 ± 6.7".
    """
    parts = [mean] if error is None else [mean, error]
    return " ± ".join(number(round(part, decimals), max(0, decimals)) for part in parts)


@dataclass
class Table:
    """A header and rows of text, which can be written in several forms."""

    header: list[str]
    rows: list[list[str]] = field(default_factory=list)
    text_columns: int = 1  # these first columns hold names, and are aligned left; the rest hold numbers
    rule_after: int = 0  # the number of rows above a dividing line
    study: str = ""  # the varied scenario whose levels are the rows, if they are

    def relabelled(self, relabel: Callable[[str], str]) -> "Table":
        """Return a copy in which `relabel` has been applied to the header and to the columns of names."""
        names = self.text_columns
        rows = [[*map(relabel, row[:names]), *row[names:]] for row in self.rows]
        return replace(self, header=list(map(relabel, self.header)), rows=rows)

    def aligned(self, blank: Callable[[str], str], escape: Callable[[str], str] = str) -> list[list[str]]:
        """Pad the numbers, so that decimal points and ± signs line up in a column that is aligned right.

        Args:
            blank: Gives white space as wide as some text.
            escape: Gives the form in which some text is written.

        Returns:
            The rows. A bold cell stays `Bold`.
        """
        columns = [
            [type(cell)(escape(cell)) for cell in column]
            if index < self.text_columns
            else _aligned_column(column, blank, escape)
            for index, column in enumerate(zip(*self.rows, strict=True))
        ]
        return [list(row) for row in zip(*columns, strict=True)]

    def header_lines(self) -> list[list[str]]:
        """Return each heading as lines. A study's long headings take two, which keeps the table narrow."""
        if not self.study:
            return [[name] for name in self.header]
        widths = [max(map(len, column)) for column in zip(*self.rows, strict=True)]
        return [_in_two_lines(name, width) for name, width in zip(self.header, widths, strict=True)]

    def column_widths(self) -> list[int]:
        """Return the number of letters that each column needs."""
        columns = zip(self.header_lines(), *self.aligned(_spaces), strict=True)
        return [max(map(len, [*lines, *cells])) for lines, *cells in columns]

    def markdown(self) -> str:
        """Return the table in Markdown."""
        alignment = ["---" if index < self.text_columns else "---:" for index in range(len(self.header))]
        header, *rows = (map(_markdown_cell, row) for row in (self.header, *self.rows))
        return "".join(f"| {' | '.join(row)} |\n" for row in (header, alignment, *rows))

    def html_rows(self) -> list[list[str]]:
        """Return the rows, padded with spaces that a browser keeps. The template escapes them."""
        return self.aligned(lambda text: "".join("\u2008" if c in " ,.()" else "\u2007" for c in text))

    def rich(self) -> RichTable:
        """Return the table in the form that Rich prints to a terminal."""
        table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
        rows = self.aligned(_spaces)
        for index, lines in enumerate(self.header_lines()):
            # Rich's own alignment would strip the padding, so numbers are moved to the right here.
            if index >= self.text_columns:
                width = max(map(len, [*lines, *(row[index] for row in rows)]))
                lines = [line.rjust(width) for line in lines]
                for row in rows:
                    row[index] = type(row[index])(row[index].rjust(width))
            table.add_column(Text("\n".join(lines)), overflow="fold")
        for row in rows:
            table.add_row(*(Text(cell, "bold" if isinstance(cell, Bold) else "") for cell in row))
        return table


def captioned_markdown(tables: list[Table], caption: str) -> str:
    """Return `tables` in Markdown, followed by their `caption`."""
    return "\n".join([*(table.markdown() for table in tables), markdown_text(caption), ""])


def _spaces(text: str) -> str:
    return " " * len(text)


def _markdown_cell(cell: str) -> str:
    return f"**{markdown_text(cell)}**" if isinstance(cell, Bold) else markdown_text(cell)


def _in_two_lines(text: str, width: int) -> list[str]:
    """`text` broken at the space nearest its middle, if it is longer than `width`."""
    spaces = [match.start() for match in re.finditer(r" (?=\S\S)", text)]
    if len(text) <= width or not spaces:
        return [text]
    middle = min(spaces, key=lambda index: abs(index - (len(text) - 1) / 2))
    return [text[:middle], text[middle + 1 :]]


def _aligned_column(
    cells: tuple[str, ...], blank: Callable[[str], str], escape: Callable[[str], str]
) -> list[str]:
    matches = [_PARTS.fullmatch(cell) for cell in cells]
    split_cells = [match.groups("") for match in matches if match]
    longest = [max(parts, key=len) for parts in zip(*split_cells, strict=True)]

    def padded(index: int, part: str) -> str:
        missing = len(longest[index]) - len(part)
        if not missing:
            return escape(part)
        if index in _PADDED_ON_THE_LEFT:
            digits = longest[index].lstrip(" (") if part else longest[index]
            return blank(digits[:missing]) + escape(part)
        return escape(part) + blank(longest[index][-missing:])

    return [
        type(cell)("".join(padded(*each) for each in enumerate(match.groups(""))) if match else escape(cell))
        for cell, match in zip(cells, matches, strict=True)
    ]
