"""A table of text cells, whatever file it came from, and the search for its header."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from exobench.errors import InputError, unknown
from sweeps.inputs.quantities import DecimalMark
from sweeps.inputs.reading import cleaned
from sweeps.inputs.wide_header import period_columns, require_whole

HEADER_WITHIN = 50  # rows
BATCH = 500  # rows that are checked together

Row = list[str]


class Header(NamedTuple):
    """The row that names a table's columns.

    Attributes:
        row: Its number in the file, from 1.
        names: The name of each column.
        periods: The positions of the columns that each hold one period, if the table is wide.
    """

    row: int
    names: list[str]
    periods: list[int]

    @property
    def filled(self) -> int:
        """The number of columns that have a name."""
        return sum(map(bool, self.names))

    def positions(self, name: str) -> list[int]:
        """Return the positions of the columns called `name`, whatever its letter case and spaces."""
        return [index for index, each in enumerate(self.names) if each.casefold() == cleaned(name).casefold()]

    def position(self, name: str) -> int:
        """Return the position of the column `name`, or raise an `InputError` unless exactly one has it."""
        if not (found := self.positions(name)):
            raise self.lacks(name)
        if len(found) > 1:
            raise InputError(f"row {self.row}: {len(found)} columns are called {name!r}. Rename all but one.")
        return found[0]

    def find_all(self, names: str | Sequence[str] | None) -> list[int]:
        """Return the position of each of `names`, which may also be one name or None."""
        names = [names] if isinstance(names, str) else names or []
        return list(dict.fromkeys(map(self.position, names)))

    def lacks(self, name: str) -> InputError:
        """Return the error for a column `name` that is not in this header."""
        return unknown("column", name, [each[:40] for each in self.names if each][:40])

    def how_to_read_periods(self) -> str:
        """Return advice for a user who named a column of a wide table."""
        label = next(
            (name for index, name in enumerate(self.names) if name and index not in self.periods), ""
        )
        choice = f", and choose rows with `where: {{{label}: ...}}`" if label else ""
        return f"row {self.row} has a column for each period. To read along rows, leave out `column`{choice}."


class Table(NamedTuple):
    """A table that has been opened but not yet read.

    Attributes:
        header: Its header.
        rows: All of its rows, from the first of the file. They can be read only once.
        is_sheet: Whether it is a spreadsheet. There, a cell to the right of the header is a note, whereas in
            a text file it shows that the row's cells have shifted.
        decimal: The decimal mark, if the file's format fixes it.
    """

    header: Header
    rows: Iterable[Row]
    is_sheet: bool = False
    decimal: DecimalMark | None = None


def best_headers(candidates: dict[str, Iterable[Row]], column: str | None) -> list[tuple[Header, str]]:
    """Find the header in each candidate for a file's table.

    Args:
        candidates: The rows of each sheet, or the rows that each possible separator gives.
        column: A column that the header must have, or None if it must have a column for each period.

    Returns:
        The header and the name of each candidate that has one, with the most columns first.
    """
    found = []
    every = [Header(0, [], [])]
    for candidate, rows in candidates.items():
        headers = _possible_headers(rows, expect_wide=column is None)
        named = [each for each in headers if (each.periods if column is None else each.positions(column))]
        if named:
            found.append((max(named, key=lambda header: header.filled), candidate))
        every += headers
    if found:
        return sorted(found, key=lambda each: -each[0].filled)
    if wide := next((header for header in every if header.periods), None):
        raise InputError(wide.how_to_read_periods())
    if column is None:
        raise InputError(
            "column must be given if each row is a period or a sale. If each column is a period, leave it "
            "out, and name those columns by their dates or as W1, W2, W3."
        )
    raise max(every, key=lambda header: sum(name[:1].isalpha() for name in header.names)).lacks(column)


def _possible_headers(rows: Iterable[Row], expect_wide: bool) -> list[Header]:
    """Return the top rows, down to the first that names periods: below that there are only data."""
    top = [(number, list(map(cleaned, row))) for number, row in enumerate(islice(rows, HEADER_WITHIN), 1)]
    top = [(number, row) for number, row in top if any(row)]
    headers: list[Header] = []
    for (number, names), (_, below) in zip(top, [*top[1:], (0, [])], strict=False):
        below = below + [""] * len(names)
        is_first = all(header.filled < sum(map(bool, names)) - 1 for header in headers)
        if periods := period_columns(names, below, is_expected=expect_wide and is_first):
            if expect_wide:
                require_whole(names, below, periods)
            return [*headers, Header(number, names, periods)]
        headers.append(Header(number, names, []))
    return headers


def batches_below_header(table: Table) -> Iterator[dict[int, Row]]:
    """Read a table's data, without blank rows and repeats of the header.

    In a table of one column a blank row stays, since it is an empty cell.

    Args:
        table: The table.

    Yields:
        Some rows at a time, by their numbers in the file. Each is as wide as the header.
    """
    rows = enumerate(table.rows, start=1)
    width = len(table.header.names)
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
