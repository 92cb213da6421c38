"""`history`: the demand records in a table that has a row for each period or sale, or is wide."""

from collections.abc import Hashable, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, NamedTuple

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.inputs.date_columns import DateKey, Reading, find_date_keys
from sweeps.inputs.dates import calendar_part
from sweeps.inputs.formats import open_table
from sweeps.inputs.period_sums import Calendar, Days, calendar_of, sum_by_period, unwanted_periods
from sweeps.inputs.periods import DAY, PERIODS, PeriodName, recognise
from sweeps.inputs.quantities import DecimalMark, NumberFormat, Quantity, quantities
from sweeps.inputs.reading import cleaned
from sweeps.inputs.row_filter import Selection, select
from sweeps.inputs.rows import Rows, listed, load_rows

ALL_ZERO = "every record is 0. If they come from formulas, recalculate and save the file."


class History(NamedTuple):
    """The demand of each period, in no particular order, and warnings for the user about how it was read."""

    records: list[Quantity]
    warnings: list[str]


def read_history(
    content: bytes,
    column: str | None = None,
    sheet: str | None = None,
    where: dict[str, Any] | None = None,
    sum_by: str | list[str] | None = None,
    days: Days | None = None,
    period: PeriodName | None = None,
    decimal: DecimalMark | None = None,
    fractions: bool = False,
) -> History:
    """Read the demand records in a sales file. The arguments are the keys in docs/reference/demand.md.

    Args:
        content: The file's bytes.
        column: The column of demand, or None if the file has a column for each period.
        sheet: The sheet of a workbook, or the file in a zip archive.
        where: The value, or list of values, that each of some columns must have in a chosen row.
        sum_by: The column or columns of the date, by which rows are added up.
        days: Which periods with no chosen row count as no demand.
        period: The time that one date stands for. By default it is recognised from the dates.
        decimal: The decimal mark, where the numbers leave it in doubt.
        fractions: Whether a record may be fractional.

    Returns:
        The records and warnings.
    """
    if (days or period) and not sum_by:
        name = "days" if days else "period"
        raise InputError(f"`{name}` goes with `sum_by`. Name the column of dates, or leave it out.")
    table = open_table(content, column, sheet)
    header = table.header
    filtered = header.find_all([str(name) for name in where or {}])
    demand = header.periods if column is None else [header.position(column)]
    dated = header.find_all(sum_by) if column else []
    if demand[0] in dated:
        raise InputError("`sum_by` names the column of demand. Name the column of dates.")
    labels = range(len(header.names) if dated else demand[0])
    rows = load_rows(table, [*filtered, *demand, *dated], labels, first_label=not dated)
    selection = select(rows, where)
    numbers = NumberFormat(signed=bool(dated), fractions=fractions, decimal=decimal or rows.decimal)

    if column is None:
        history = _along_rows(rows, selection, numbers)
    elif dated:
        history = _by_date(DateKey(rows, dated), selection, demand[0], numbers, days or "open", period)
    else:
        history = _row_by_row(rows, selection, demand[0], numbers)
    warnings = history.warnings + selection.warnings() + rows.warnings()
    return History(history.records, warnings if any(history.records) else [*warnings, ALL_ZERO])


def read_demands(
    cells: list[str], row_numbers: list[int], numbers: NumberFormat
) -> tuple[list[Quantity | None], list[str]]:
    """Read cells of demand. An empty cell is unknown, and is never taken for 0.

    Args:
        cells: The cells.
        row_numbers: The row of each, for messages.
        numbers: Which numbers are allowed.

    Returns:
        The value of each cell, or None if it is empty, and a warning if any is.
    """
    values = quantities(cells, row_numbers, numbers)
    empty = [number for number, value in zip(row_numbers, values, strict=True) if value is None]
    if len(empty) == len(cells):
        raise InputError("the column holds no numbers. Name one that has a demand in each row.")
    return values, [f"skipped {counted(len(empty), 'empty cell')} (row {listed(empty)})."] if empty else []


def _calendar(key: DateKey, reading: Reading, selection: Selection, period: PeriodName | None) -> Calendar:
    dates = [day for day in reading.values() if isinstance(day, date)]
    if period:
        length = PERIODS[period]
    elif dates:
        length = recognise(dates)
    else:  # labels, such as week numbers
        parts = [PERIODS.get(calendar_part(name) or "", DAY) for name in key.names]
        length = min(parts, key=lambda part: part.days)
    return calendar_of(length, reading.values(), unwanted_periods(key, reading, selection.conditions))


def _by_date(
    key: DateKey,
    selection: Selection,
    position: int,
    numbers: NumberFormat,
    days: Days,
    period: PeriodName | None,
) -> History:
    """Add up the chosen rows of each date."""
    rows = key.rows
    chosen = selection.indices
    values, warnings = read_demands(rows.cells(position, chosen), rows.numbers_of(chosen), numbers)
    texts = [key.texts[index] for index in chosen]
    key.require_distinct_periods(chosen, excluded=[position])
    readings = key.readings(
        dict.fromkeys(t for t, value in zip(texts, values, strict=True) if value is not None)
    )
    if days == "calendar" and not all(isinstance(day, date) for day in readings[0].values()):
        raise InputError("`days: calendar` needs dates, such as 2024-03-31. Give them, or leave it out.")

    histories = []
    for reading in readings:
        calendar = _calendar(key, reading, selection, period)
        demand, rules = sum_by_period(zip(map(reading.get, texts), values, strict=True), calendar, days)
        name = calendar.period.name
        if period not in (None, "day") and any(
            calendar.period.steps(earlier, later) == 0 for earlier, later in _neighbours(reading)
        ):
            raise InputError(
                f"`period` is {name}, but some dates are less than a {name} apart. Leave it out."
            )
        if days == "calendar" and not period and calendar.period != DAY:
            rules.append(
                f"the dates are whole {name}s apart, so each record is one {name}'s demand. If each date "
                "holds only that day's sales, add `period: day`."
            )
        histories.append(History(list(demand.values()), warnings + rules))
    # Whether 01/02/2024 is in January need only be known if it changes the records.
    if sorted(histories[0].records) != sorted(histories[-1].records):
        raise key.ambiguity(readings)
    return histories[0]


def _neighbours(reading: Reading) -> list[tuple[date, date]]:
    return list(pairwise(sorted({day for day in reading.values() if isinstance(day, date)})))


def _row_by_row(rows: Rows, selection: Selection, position: int, numbers: NumberFormat) -> History:
    """Take each chosen row for one period."""
    chosen = list(selection.indices)
    while rows.header.filled == 1 and chosen and not cleaned(rows.columns[position][chosen[-1]]):
        chosen.pop()  # a blank line at the end of the file
    values, warnings = read_demands(rows.cells(position, chosen), rows.numbers_of(chosen), numbers)
    filled = [index for index, value in zip(chosen, values, strict=True) if value is not None]
    records = [value for value in values if value is not None]
    if records[-1] == sum(records[:-1]) and sum(map(bool, records)) > 4:
        warnings.append(
            f"row {rows.numbers[filled[-1]]} is the sum of the others. If it is a total, delete it."
        )
    if rows.header.periods:
        warnings.append(rows.header.how_to_read_periods())
    return History(records, warnings + _doubts_about_dates(rows, selection, filled, position))


def _doubts_about_dates(rows: Rows, selection: Selection, filled: Sequence[int], position: int) -> list[str]:
    """Warn if the dates show that the chosen rows are not one for each period."""
    candidates = []
    for key in find_date_keys(rows, excluded=[position]):
        texts = [key.texts[index] for index in filled]
        try:
            reading = key.readings(needed=())[0]
        except InputError:  # the dates were not asked for, so a bad one is no reason to refuse the file
            reading = {text: text for text in key.texts}
        periods = {reading.get(text, text) for text in set(texts)}
        candidates.append((periods, key, reading))
    if not candidates:
        return []
    # The finest key counts: a file may give both the day and the week of each row.
    periods, key, reading = max(candidates, key=lambda each: (len(each[0]), len(set(each[2].values()))))
    calendar = _calendar(key, reading, selection, period=None)
    name = calendar.period.name
    fix = f"`sum_by: {key.written}`"
    if len(periods) < len(filled):
        is_label = not any(isinstance(day, date) for day in periods)
        condition = f"If {key.written} is the whole date, add" if is_label else "Add"
        return [
            f"dates repeat: {len(filled):,} rows fall on {counted(len(periods), name)}, and each row is "
            f"taken for a whole {name}'s demand. {condition} {fix} to add them up, and `where` to choose an "
            "item."
        ]
    covered: set[Hashable] = {reading.get(key.texts[index]) for index in selection.indices}
    if absent := calendar.listed - covered:
        return [
            f"the chosen rows cover {len(calendar.listed) - len(absent):,} of the file's "
            f"{counted(len(calendar.listed), name)}, and the others are left out. If the item was on sale "
            f"then and sold nothing, add {fix} to count them as no demand."
        ]
    # A shop that never has a row on a Sunday is closed on Sundays, which needs no warning.
    open_weekdays = {day.weekday() for day in calendar.listed if isinstance(day, date)}
    if any(calendar.period != DAY or day.weekday() in open_weekdays for day in calendar.missing):
        return [
            f"left out {counted(len(calendar.missing), name)} with no row at all, as closed. If the shop was "
            f"open and sold nothing, add {fix} and `days: calendar` to count them as no demand."
        ]
    return []


def _along_rows(rows: Rows, selection: Selection, numbers: NumberFormat) -> History:
    """Add up the chosen rows in each period's column. The rows of different years, say, stay apart."""
    header = rows.header
    chosen = selection.indices
    cells = [cell for position in header.periods for cell in rows.cells(position, chosen)]
    values, warnings = read_demands(cells, rows.numbers_of(chosen) * len(header.periods), numbers)
    parts = [
        at for at in rows.columns if calendar_part(header.names[at]) in ("year", "quarter", "month", "week")
    ]
    dates = [tuple(cleaned(rows.columns[at][index]) for at in parts) for index in chosen]
    sums: dict[Hashable, Quantity] = {}
    for place, value in enumerate(values):
        if value is not None:
            column, row = divmod(place, len(chosen))
            sums[column, dates[row]] = sums.get((column, dates[row]), 0) + value
    if len(chosen) > len(set(dates)) and not selection.conditions:
        warnings.append(f"added up all {len(chosen):,} rows. Choose an item with `where`.")
    return History(list(sums.values()), warnings)
