"""Demand records from a table: a row for each day, a row for each sale, or a column for each day."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from operator import and_
from typing import Any

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.inputs.csv_file import read_csv
from sweeps.inputs.daily_sums import Days, History, Log, daily_sums
from sweeps.inputs.dates import day_of, names_a_day, without_times
from sweeps.inputs.quantities import quantities
from sweeps.inputs.row_filter import Condition
from sweeps.inputs.table import Header, Row, Table, batches_below_header, cleaned
from sweeps.inputs.xlsx_file import is_workbook, read_xlsx

MOST_MEGABYTES = 100

_TOTAL = re.compile(r"(?i)\s*((grand|sub)\s?)?(totals?|sum|summe|gesamt|totale|totaal|average|mean)\W*")
_PARTS_OF_TOTALS = ("tota", "sum", "gesamt", "average", "mean")  # quick to rule out
_DATE_COLUMN = re.compile(r"(?i).*(date|datum|fecha|timestamp).*|day|tag|jour|time")


@dataclass
class _Chosen:
    """The rows that `where` keeps, and what was skipped among them."""

    columns: dict[int, list[str]]
    numbers: list[int] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)
    first_rows: dict[str, int] = field(default_factory=dict)  # of each date in the file, chosen or not


def read_history(
    content: bytes,
    column: str | None = None,
    sheet: str | None = None,
    where: dict[str, Any] | None = None,
    sum_by: str | None = None,
    days: Days | None = None,
) -> History:
    """The format is told from the content."""
    if days and not sum_by:
        raise InputError("`days` goes with `sum_by`. Name the column of dates, or leave it out.")
    if is_workbook(content):
        table = read_xlsx(content, column, sheet)
    elif sheet is None:
        table = read_csv(content, column)
    else:
        raise InputError("a text file has no sheets. Leave out `sheet`.")
    header = table.header
    conditions = [Condition(header, str(name), values) for name, values in (where or {}).items()]
    index = header.days[0] if column is None else header.position(column)
    dated = header.position(sum_by) if sum_by and column else None
    if dated == index:
        raise InputError("`sum_by` names the column of demand. Name the column of dates.")
    chosen = _choose(table, conditions, index, dated)

    if column is None:
        history = _along_rows(chosen, header, is_filtered=bool(conditions))
    elif dated is None:
        history = _row_by_row(chosen, header, index)
    else:
        history = _by_date(chosen, index, dated, days or "open")
    warnings = [warning for condition in conditions for warning in condition.warnings()]
    if len(chosen.totals) == 1:
        warnings.append(f"skipped row {chosen.totals[0]}, which is labelled as a total or a mean.")
    elif chosen.totals:
        warnings.append(f"skipped rows {_listed(chosen.totals)}, which are labelled as totals or means.")
    if not any(history.records):
        warnings.append("every record is 0. If they come from formulas, recalculate and save the file.")
    return History(history.records, history.warnings + warnings)


def _choose(table: Table, conditions: list[Condition], index: int, dated: int | None) -> _Chosen:
    needed = range(len(table.header.names)) if dated is None else (index, dated)
    chosen = _Chosen({at: [] for at in needed})
    for batch in batches_below_header(table):
        for number in _totals(batch, index if dated is None else None):
            chosen.totals.append(number)
            del batch[number]
        if not batch:
            continue
        numbers, columns = list(batch), list[Sequence[str]](zip(*batch.values(), strict=True))
        is_chosen = [True] * len(numbers)
        for condition in conditions:
            is_chosen = list(map(and_, is_chosen, condition.matches(numbers, columns[condition.index])))
        if dated is not None:
            columns[dated] = without_times(columns[dated])
            for text, number in zip(columns[dated], numbers, strict=True):
                chosen.first_rows.setdefault(text, number)
        chosen.numbers += compress(numbers, is_chosen)
        for at, cells in chosen.columns.items():
            cells.extend(compress(columns[at], is_chosen))
    for condition in conditions:
        condition.require_every_value()
    if conditions and not chosen.numbers:
        raise InputError("no row meets all of `where` at once. Give fewer conditions.")
    return chosen


def _totals(batch: dict[int, Row], before: int | None) -> list[int]:
    """The rows labelled so in their first filled cell `before` a column, or in a log, in any cell."""
    text = "".join(map("".join, batch.values())).lower()
    if not any(part in text for part in _PARTS_OF_TOTALS):
        return []
    if before is not None:
        batch = {number: [cell for cell in row[:before] if cell.strip()][:1] for number, row in batch.items()}
    labels = set(filter(_TOTAL.fullmatch, set(chain.from_iterable(batch.values()))))
    return [number for number, row in batch.items() if not labels.isdisjoint(row)]


def _numbers(cells: list[str], rows: list[int], signed: bool) -> tuple[list[int | None], list[str]]:
    """None for an empty cell, which is never taken for 0."""
    values = quantities(cells, rows, signed)
    empty = [row for row, value in zip(rows, values, strict=True) if value is None]
    if len(empty) == len(cells):
        raise InputError("the column holds no numbers. Name one that has a demand in each row.")
    return values, [f"skipped {counted(len(empty), 'empty cell')} (row {_listed(empty)})."] if empty else []


def _listed(rows: list[int]) -> str:
    rows = list(dict.fromkeys(rows))
    return ", ".join(map(str, rows if len(rows) <= 5 else [*rows[:5], "..."]))


def _row_by_row(chosen: _Chosen, header: Header, index: int) -> History:
    while header.filled == 1 and chosen.numbers and not cleaned(chosen.columns[index][-1]):
        del chosen.columns[index][-1], chosen.numbers[-1]  # blank lines that end the file
    values, warnings = _numbers(chosen.columns[index], chosen.numbers, signed=False)
    records = [value for value in values if value is not None]
    if records[-1] == sum(records[:-1]) and sum(map(bool, records)) > 4:
        last = next(row for row, value in zip(chosen.numbers[::-1], values[::-1], strict=True) if value)
        warnings.append(f"row {last} is the sum of the others. If it is a total, delete it.")
    if header.days:
        warnings.append(header.how_to_read_days())
    others = {name: chosen.columns[at] for at, name in enumerate(header.names) if at != index}
    return History(records, warnings + _repeated_dates(others, [value is not None for value in values]))


def _repeated_dates(columns: dict[str, list[str]], is_record: list[bool]) -> list[str]:
    """One column of distinct dates is enough: another may hold the week's."""
    counts, rows = {}, sum(is_record)
    for name, cells in columns.items():
        first = cleaned(next(filter(None, compress(cells, is_record)), ""))
        if names_a_day(first) or (_DATE_COLUMN.fullmatch(name) and without_times([first])[0][:1].isdigit()):
            texts = set(without_times(list(compress(cells, is_record))))
            counts[name] = len({day_of(text, day_first=True) or text for text in texts})
    if not counts or max(counts.values()) == rows:
        return []
    name = max(counts, key=counts.__getitem__)
    return [
        f"dates repeat: {rows:,} rows fall on {counted(counts[name], 'day')}, and each row is taken for "
        f"a whole day's demand. Add `sum_by: {name}` to add them up, and `where` to choose an item."
    ]


def _by_date(chosen: _Chosen, index: int, dated: int, days: Days) -> History:
    values, warnings = _numbers(chosen.columns[index], chosen.numbers, signed=True)
    log = Log(Counter(), set(), chosen.first_rows)
    for text, value in zip(chosen.columns[dated], values, strict=True):
        if value is None:
            log.unknown.add(text)
        else:
            log.sold[text] += value
    sums = daily_sums(log, days)
    return History(sums.records, warnings + sums.warnings)


def _along_rows(chosen: _Chosen, header: Header, is_filtered: bool) -> History:
    """A column is a day, so the chosen rows are added up."""
    cells, rows = [cell for at in header.days for cell in chosen.columns[at]], len(chosen.numbers)
    values, warnings = _numbers(cells, chosen.numbers * len(header.days), signed=False)
    columns = [values[start : start + rows] for start in range(0, len(values), rows)]
    if rows > 1 and not is_filtered:
        warnings.append(f"added up all {rows:,} rows. Choose an item with `where`.")
    return History([sum(filter(None, column)) for column in columns if set(column) != {None}], warnings)
