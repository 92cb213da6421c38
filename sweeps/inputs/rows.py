"""Loading the cells of a table, once, for all the readers and items that need them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain

from sweeps.inputs.dates import calendar_part, is_date, names_a_day, period_start, without_times
from sweeps.inputs.quantities import DecimalMark
from sweeps.inputs.reading import cleaned
from sweeps.inputs.table import Header, Row, Table, batches_below_header

_TOTAL = re.compile(r"(?i)\s*((grand|sub)\s?)?(totals?|sum|summe|gesamt|totale|totaal|average|mean)\W*")
_PARTS_OF_TOTALS = ("tota", "sum", "gesamt", "average", "mean")  # quick to rule out


@dataclass
class Rows:
    """The rows below a table's header, held column by column.

    Attributes:
        header: The table's header.
        decimal: The decimal mark, if the file's format fixes it.
        columns: The cells of each loaded column, by its position.
        numbers: Each row's number in the file, for messages.
        totals: The numbers of the rows that were skipped because they are labelled as totals.
    """

    header: Header
    decimal: DecimalMark | None
    columns: dict[int, list[str]] = field(default_factory=dict)
    numbers: list[int] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)

    def cells(self, position: int, indices: Sequence[int]) -> list[str]:
        """Return the cells of the column at `position`, in the rows with these `indices`."""
        return list(map(self.columns[position].__getitem__, indices))

    def numbers_of(self, indices: Sequence[int]) -> list[int]:
        """Return the numbers in the file of the rows with these `indices`."""
        return list(map(self.numbers.__getitem__, indices))

    def warnings(self) -> list[str]:
        """Return a warning about the skipped totals, if there are any."""
        if len(self.totals) == 1:
            return [f"skipped row {self.totals[0]}, which is labelled as a total or a mean."]
        if self.totals:
            return [f"skipped rows {listed(self.totals)}, which are labelled as totals or means."]
        return []


def load_rows(table: Table, wanted: Collection[int], labels: Sequence[int], first_label: bool) -> Rows:
    """Load some columns of a table, and skip the rows that are labelled as totals.

    Args:
        table: The table.
        wanted: The positions of the columns to load. Any column that may date the rows is loaded too.
        labels: The positions of the columns in which a word such as "Total" marks a row.
        first_label: Whether only the first filled cell among `labels` counts.

    Returns:
        The rows.
    """
    rows = Rows(table.header, table.decimal, {position: [] for position in wanted})
    for batch in batches_below_header(table):
        for number in _totals(batch, labels, first_label):
            rows.totals.append(number)
            del batch[number]
        if not batch:
            continue
        columns = list(zip(*batch.values(), strict=True))
        if not rows.numbers:
            for position, name in enumerate(table.header.names):
                if calendar_part(name) or holds_dates(name, columns[position]):
                    rows.columns.setdefault(position, [])
        rows.numbers += batch
        for position, cells in rows.columns.items():
            cells.extend(columns[position])
    return rows


def holds_dates(name: str, cells: Sequence[str]) -> bool:
    """Return whether the column `name` holds whole dates, judging by the first of its `cells` with text."""
    first = without_times([cleaned(next(filter(str.strip, cells), ""))])[0].strip()
    if calendar_part(name):  # then a bare number can be a date too
        return is_date(first) or bool(period_start(first))
    return names_a_day(first) and is_date(first)


def listed(numbers: Sequence[int]) -> str:
    """Return the first few distinct row `numbers`, for a message."""
    distinct = list(dict.fromkeys(numbers))
    return ", ".join(map(str, distinct if len(distinct) <= 5 else [*distinct[:5], "..."]))


def _totals(batch: dict[int, Row], labels: Sequence[int], first_label: bool) -> list[int]:
    text = "".join(map("".join, batch.values())).lower()
    if not any(part in text for part in _PARTS_OF_TOTALS):
        return []
    most = 1 if first_label else None
    batch = {number: [row[at] for at in labels if row[at].strip()][:most] for number, row in batch.items()}
    found = set(filter(_TOTAL.fullmatch, set(chain.from_iterable(batch.values()))))
    return [number for number, row in batch.items() if not found.isdisjoint(row)]
