"""Demand records from a table: a row for each day, a row for each sale, or a column for each day."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.inputs.csv_file import read_csv
from sweeps.inputs.daily_sums import Days, History, Log, daily_sums
from sweeps.inputs.dates import day_of, names_a_day, without_time
from sweeps.inputs.quantities import quantities
from sweeps.inputs.row_filter import Condition
from sweeps.inputs.table import Header, Row, Table, cleaned, rows_below_header
from sweeps.inputs.xlsx_file import is_workbook, read_xlsx

MOST_MEGABYTES = 100

_TOTAL = re.compile(r"(?i)\s*((grand|sub)\s?)?(totals?|sum|summe|gesamt|totale|totaal|average|mean)\W*")
_DATE_COLUMN = re.compile(r"(?i).*(date|datum|fecha|timestamp).*|day|tag|jour|time")


@dataclass
class _Chosen:
    """The rows that `where` keeps, and what was skipped among them."""

    numbers: list[int] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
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
    chosen, is_lone_column = _Chosen(), table.header.filled == 1
    for number, row in rows_below_header(table):
        if not (is_lone_column or row[index].strip() or any(map(cleaned, row))):
            continue  # in a lone column, a blank row is an empty cell
        # A day's subtotal starts with its date, so in a log the label may be anywhere.
        labels = row if dated is not None else [cell for cell in row[:index] if cell.strip()][:1]
        if any(map(_TOTAL.fullmatch, labels)):
            chosen.totals.append(number)
            continue
        if dated is not None:
            row[dated] = without_time(row[dated])
            chosen.first_rows.setdefault(row[dated], number)
        if all([each.holds(number, row) for each in conditions]):  # noqa: C419 (each must see every row)
            chosen.numbers.append(number)
            chosen.rows.append(row)
    for condition in conditions:
        condition.require_every_value()
    if conditions and not chosen.rows:
        raise InputError("no row meets all of `where` at once. Give fewer conditions.")
    while is_lone_column and chosen.rows and not cleaned(chosen.rows[-1][index]):
        del chosen.rows[-1], chosen.numbers[-1]
    return chosen


def _numbers(cells: list[str], rows: list[int], signed: bool) -> tuple[list[int | None], list[str]]:
    """None for an empty cell, which is never taken for 0."""
    blanks = {cell for cell in set(cells) if not cleaned(cell)}
    filled = [at for at, cell in enumerate(cells) if cell not in blanks]
    if not filled:
        raise InputError("the column holds no numbers. Name one that has a demand in each row.")
    values = iter(quantities([cells[at] for at in filled], [rows[at] for at in filled], signed))
    empty = [row for row, cell in zip(rows, cells, strict=True) if cell in blanks]
    warnings = [f"skipped {counted(len(empty), 'empty cell')} (row {_listed(empty)})."] if empty else []
    return [None if cell in blanks else next(values) for cell in cells], warnings


def _listed(rows: list[int]) -> str:
    rows = list(dict.fromkeys(rows))
    return ", ".join(map(str, rows if len(rows) <= 5 else [*rows[:5], "..."]))


def _row_by_row(chosen: _Chosen, header: Header, index: int) -> History:
    values, warnings = _numbers([row[index] for row in chosen.rows], chosen.numbers, signed=False)
    records = [value for value in values if value is not None]
    if records[-1] == sum(records[:-1]) and sum(map(bool, records)) > 4:
        last = next(row for row, value in zip(chosen.numbers[::-1], values[::-1], strict=True) if value)
        warnings.append(f"row {last} is the sum of the others. If it is a total, delete it.")
    if header.days:
        warnings.append(header.how_to_read_days())
    rows = [row for row, value in zip(chosen.rows, values, strict=True) if value is not None]
    return History(records, warnings + _repeated_dates(rows, header, index))


def _repeated_dates(rows: list[Row], header: Header, index: int) -> list[str]:
    """One column of distinct dates is enough: another may hold the week's."""
    counts = {}
    for at, name in enumerate(header.names):
        first = cleaned(next((row[at] for row in rows[:100] if row[at].strip()), ""))
        is_named_so = _DATE_COLUMN.fullmatch(name) and without_time(first)[:1].isdigit()
        if at != index and (is_named_so or names_a_day(first)):
            texts = {without_time(row[at]) for row in rows}
            counts[name] = len({day_of(text, True) or text for text in texts} if is_named_so else texts)
    if not counts or max(counts.values()) == len(rows):
        return []
    name = max(counts, key=counts.__getitem__)
    return [
        f"dates repeat: {len(rows):,} rows fall on {counted(counts[name], 'day')}, and each row is taken for "
        f"a whole day's demand. Add `sum_by: {name}` to add them up, and `where` to choose an item."
    ]


def _by_date(chosen: _Chosen, index: int, dated: int, days: Days) -> History:
    values, warnings = _numbers([row[index] for row in chosen.rows], chosen.numbers, signed=True)
    log = Log(Counter(), set(), chosen.first_rows)
    for row, value in zip(chosen.rows, values, strict=True):
        if value is None:
            log.unknown.add(row[dated])
        else:
            log.sold[row[dated]] += value
    sums = daily_sums(log, days)
    return History(sums.records, warnings + sums.warnings)


def _along_rows(chosen: _Chosen, header: Header, is_filtered: bool) -> History:
    """A column is a day, so the chosen rows are added up."""
    cells = [row[at] for row in chosen.rows for at in header.days]
    values, warnings = _numbers(cells, [row for row in chosen.numbers for _ in header.days], signed=False)
    columns = [values[at :: len(header.days)] for at in range(len(header.days))]
    if len(chosen.rows) > 1 and not is_filtered:
        warnings.append(f"added up all {len(chosen.rows):,} rows. Choose an item with `where`.")
    return History([sum(filter(None, column)) for column in columns if set(column) != {None}], warnings)
