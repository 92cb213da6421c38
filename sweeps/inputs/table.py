"""A table of text cells, whatever file it came from, and where its header is."""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from exobench.errors import InputError, unknown
from sweeps.inputs.dates import names_a_day

HEADER_WITHIN = 50  # rows
BATCH = 500  # rows; a long log is worked through column by column

Row = list[str]


def cleaned(cell: str) -> str:
    return " ".join(re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell)).split())


class Header(NamedTuple):
    row: int
    names: list[str]
    days: list[int]  # the columns that are each one day, if the table is laid out so

    @property
    def filled(self) -> int:
        return sum(map(bool, self.names))

    def positions(self, name: str) -> list[int]:
        return [index for index, each in enumerate(self.names) if each.casefold() == cleaned(name).casefold()]

    def position(self, name: str) -> int:
        if not (found := self.positions(name)):
            raise self.lacks(name)
        if len(found) > 1:
            raise InputError(f"row {self.row}: {len(found)} columns are called {name!r}. Rename all but one.")
        return found[0]

    def lacks(self, name: str) -> InputError:
        return unknown("column", name, [each[:40] for each in self.names if each][:40])

    def how_to_read_days(self) -> str:
        label = next((name for index, name in enumerate(self.names) if name and index not in self.days), "")
        choice = f", and choose rows with `where: {{{label}: ...}}`" if label else ""
        return f"row {self.row} has a column for each day. To read along rows, leave out `column`{choice}."


class Table(NamedTuple):
    header: Header
    rows: Iterable[Row]  # from the file's first
    is_sheet: bool = False  # so a cell past the header is a note, and no sign of a shifted row


def best_headers(readings: dict[str, Iterable[Row]], column: str | None) -> list[tuple[Header, str]]:
    """The header of each reading of a file (a separator, or a sheet) that has the column; the fullest first.

    With no `column`, a header is sought that has a column for each day.
    """
    found, by_day, others = [], [], [Header(0, [], [])]
    for reading, rows in readings.items():
        headers = _possible_headers(rows)
        named = [each for each in headers if (each.days if column is None else each.positions(column))]
        if named:
            found.append((max(named, key=lambda header: header.filled), reading))
        by_day += [header for header in headers if header.days]
        others += headers
    if found:
        return sorted(found, key=lambda each: -each[0].filled)
    if by_day:
        raise InputError(by_day[0].how_to_read_days())
    if column is None:
        raise InputError("column must be given, unless the file has a column for each day.")
    raise max(others, key=lambda header: sum(name[:1].isalpha() for name in header.names)).lacks(column)


def _possible_headers(rows: Iterable[Row]) -> list[Header]:
    """The top rows. Below a row of days there are only data."""
    top = [(number, list(map(cleaned, row))) for number, row in enumerate(islice(rows, HEADER_WITHIN), 1)]
    top = [(number, row) for number, row in top if any(row)]
    headers: list[Header] = []
    for (number, names), (_, below) in zip(top, [*top[1:], (0, [])], strict=False):
        days = [index for index, name in enumerate(names) if names_a_day(name)]
        cells = [below[index] for index in days if index < len(below) and below[index]]
        over_numbers = any(re.fullmatch(r"-?\d+([.,]\d+)?", cell) for cell in cells)
        if len(days) >= 3 and over_numbers and not any(map(names_a_day, cells)):
            return [*headers, Header(number, names, days)]
        headers.append(Header(number, names, []))
    return headers


def batches_below_header(table: Table) -> Iterator[dict[int, Row]]:
    """Rows by their number in the file, as wide as the header. Blank ones and the header's repeats go.

    In a lone column a blank row stays, since it is an empty cell.
    """
    rows, width = enumerate(table.rows, start=1), len(table.header.names)
    _, header = next(islice(rows, table.header.row - 1, None))
    while batch := dict(islice(rows, BATCH)):
        for number in [number for number, row in batch.items() if len(row) != width]:
            if not table.is_sheet and any(map(cleaned, batch[number][width:])):
                raise InputError(
                    f"row {number} has more cells than the header. Quote cells that hold the separator."
                )
            batch[number] = (batch[number] + [""] * width)[:width]
        if table.header.filled > 1:
            batch = {number: row for number, row in batch.items() if row != header and "".join(row).strip()}
        yield batch
