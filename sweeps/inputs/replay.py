"""`replay`: the recorded demand of one or more items, in date order, for a backtest.

Nothing in a test period changes what an earlier period holds. So the length of a period, like the encoding
of each feature, is decided from the history alone. docs/reference/replay.md states the rules.
"""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import date
from itertools import pairwise
from typing import Any, get_args

import numpy as np

from exobench.errors import InputError
from exobench.wording import some_of
from sweeps.inputs.date_columns import DateKey, find_date_keys
from sweeps.inputs.features import Feature
from sweeps.inputs.formats import open_table
from sweeps.inputs.history import ALL_ZERO, read_demands
from sweeps.inputs.period_sums import Calendar, Days, calendar_of, sum_by_period, unwanted_periods
from sweeps.inputs.periods import PERIODS, Period, PeriodName, recognise
from sweeps.inputs.quantities import DecimalMark, NumberFormat
from sweeps.inputs.reading import errors_prefixed
from sweeps.inputs.row_filter import Selection, group_by, select
from sweeps.inputs.rows import Rows, load_rows
from sweeps.inputs.table import Table


@dataclass(frozen=True)
class Replay:
    """One item's recorded periods, in date order. Every array has an entry for each period, and is read-only.

    Attributes:
        item: Its value in the column `each`, or else the name of its column of demand.
        demand: The demand, as floats, neither rounded nor counted in packs.
        dates: The dates, as `datetime64[D]`. They rise strictly, and may skip periods that were left out.
        period: "day", "week" or "month".
        first_test: The index of the first test period. Those before it are the history.
        known_ahead: The features that may be shown in advance, as arrays of finite floats.
        features: The features that may be shown only once their period is over, likewise.
        notes: Warnings for the user about how the file was read.
    """

    item: str
    demand: np.ndarray
    dates: np.ndarray
    period: str
    first_test: int
    known_ahead: dict[str, np.ndarray]
    features: dict[str, np.ndarray]
    notes: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ReplayKeys:
    """The keys of a `replay` entry, which docs/reference/replay.md describes.

    `first` and `last` are `from` and `to`.
    """

    test_from: date
    first: date = date.min
    last: date = date.max
    column: Sequence[str] = ()
    each: Sequence[str] = ()
    dated_by: Sequence[str] = ()  # the key `date`
    sum_by: Sequence[str] = ()
    known_ahead: Sequence[str] = ()
    features: Sequence[str] = ()
    where: dict[Any, Any] | None = None
    sheet: str | None = None
    days: Days = "open"
    period: PeriodName | None = None
    decimal: DecimalMark | None = None


def read_replays(content: bytes, keys: ReplayKeys) -> list[Replay]:
    """Read the recorded periods of every item that a `replay` entry names. The file is parsed once.

    Args:
        content: The file's bytes.
        keys: The entry's keys.

    Returns:
        A replay for each item, in the order of the file.
    """
    if keys.each and len(keys.column) > 1:
        raise InputError("give either `each` or a list under `column`, not both.")
    rows, demands, key = _load(open_table(content, next(iter(keys.column), None), keys.sheet), keys)
    selection = select(rows, keys.where)
    if not selection.indices:
        raise InputError("there are no rows below the header.")
    series = _Series(rows, key, demands, selection, keys)
    if keys.each:
        groups = group_by(rows, keys.each, [at for at in selection.indices if series.dates[at]])
        items = [(item, demands[0], indices) for item, indices in groups.items()]
    else:
        names = keys.column or ["demand"]
        items = [
            (name, rows.header.position(name) if keys.column else demands[0], selection.indices)
            for name in names
        ]
    replays = []
    for item, position, indices in items:
        with errors_prefixed(item) if len(items) > 1 else nullcontext():
            replays.append(series.replay(item, position, indices))
    return replays


def _load(table: Table, keys: ReplayKeys) -> tuple[Rows, list[int], DateKey]:
    """Return the rows, the positions of the columns of demand, and the date of each row."""
    header = table.header
    demands = header.find_all(keys.column)
    if len(demands) < len(keys.column):
        raise InputError("`column` names a column twice. List each once.")
    labels = header.find_all([*keys.each, *map(str, keys.where or {})])
    if not keys.column:
        return _from_wide(table, labels, keys)
    ahead = header.find_all(keys.known_ahead)
    later = header.find_all(keys.features)
    dated = header.find_all(keys.sum_by or keys.dated_by)
    if keys.dated_by and set(header.find_all(keys.dated_by)) != set(dated):
        raise InputError("`date` and `sum_by` name different columns. Give only `sum_by`.")
    for others, fault in [
        (demands, "is demand, which is not known ahead"),
        (later, "is under `features` too"),
    ]:
        if both := set(ahead) & set(others):
            raise InputError(f"known_ahead: {header.names[both.pop()]} {fault}. Take it off this list.")
    if set(dated) & set(demands):
        raise InputError("the date is in a column of demand. Name the column of dates.")
    not_features = [at for at in range(len(header.names)) if at not in ahead + later or at in dated]
    rows = load_rows(table, [*demands, *labels, *ahead, *later, *dated], not_features, first_label=False)
    if dated:
        return rows, demands, DateKey(rows, dated)
    found = find_date_keys(rows, excluded=demands)
    if len(found) != 1:
        choices = f" It may be {some_of([key.written for key in found], 5)}." if found else ""
        raise InputError(f"date must be given: name the column of dates.{choices}")
    return rows, demands, found[0]


def _from_wide(table: Table, labels: list[int], keys: ReplayKeys) -> tuple[Rows, list[int], DateKey]:
    """Reshape a table with a column for each period, so that each of its cells is a row with a date."""
    header = table.header
    if keys.known_ahead or keys.features:
        raise InputError("a table with a column for each period has no features. Give it a row for each.")
    wide = load_rows(table, [*labels, *header.periods], range(header.periods[0]), first_label=True)
    names = [header.names[position] for position in header.periods]
    if len(set(names)) < len(names):
        raise InputError(f"row {header.row}: two periods have the same name. Give each its own date.")
    dated = len(header.names)
    columns = {position: wide.columns[position] * len(names) for position in labels}
    columns[dated] = [name for name in names for _ in wide.numbers]
    columns[dated + 1] = [cell for position in header.periods for cell in wide.columns[position]]
    long_header = header._replace(names=[*header.names, "the header", "the demand"])
    rows = Rows(long_header, wide.decimal, columns, wide.numbers * len(names), wide.totals)
    return rows, [dated + 1], DateKey(rows, [dated])


class _Series:
    """What the items of one file share: each row's date, the calendar and the features."""

    def __init__(
        self, rows: Rows, key: DateKey, demands: list[int], selection: Selection, keys: ReplayKeys
    ) -> None:
        self.rows = rows
        self.key = key
        self.keys = keys
        self.is_summed = bool(keys.sum_by) or not keys.column
        self.warnings = selection.warnings() + rows.warnings()
        decimal = keys.decimal or rows.decimal
        self.numbers = NumberFormat(signed=bool(keys.sum_by), fractions=True, decimal=decimal)

        sold = [at for at in selection.indices if any(rows.columns[each][at].strip() for each in demands)]
        reading = _dates(key, dict.fromkeys(key.texts[index] for index in sold))
        kept = {text: day for text, day in reading.items() if keys.first <= day <= keys.last}
        if not any(day >= keys.test_from for day in kept.values()):
            raise InputError(
                f"there is no period to test on. The file runs from {min(reading.values())} to "
                f"{max(reading.values())}: check `test_from`, `from` and `to`."
            )
        self.dates = list(map(kept.get, key.texts))  # None outside `from` and `to`
        unwanted = unwanted_periods(key, reading, selection.conditions)
        self.calendar: Calendar = calendar_of(
            _period(sorted(set(kept.values())), keys), kept.values(), unwanted
        )
        by_date = self._by_date(range(len(rows.numbers))) if keys.known_ahead or keys.features else {}
        self.features = [
            Feature(rows, name, name in keys.known_ahead, by_date, keys.test_from, decimal)
            for name in dict.fromkeys([*keys.known_ahead, *keys.features])
        ]

    def _by_date(self, indices: Sequence[int]) -> dict[date, list[int]]:
        groups: dict[date, list[int]] = {}
        for index in indices:
            if day := self.dates[index]:
                groups.setdefault(day, []).append(index)
        return groups

    def replay(self, item: str, position: int, indices: Sequence[int]) -> Replay:
        """Return the replay of `item`, whose demand is in the column at `position` of the rows `indices`."""
        by_date = self._by_date(indices)
        if not by_date:
            raise InputError("no chosen row lies between `from` and `to`. Widen them.")
        if not self.is_summed:
            self._refuse_repeats(by_date)
        chosen = [index for group in by_date.values() for index in group]
        cells = self.rows.cells(position, chosen)
        values, notes = read_demands(cells, self.rows.numbers_of(chosen), self.numbers)
        sales = zip((self.dates[index] for index in chosen), values, strict=True)
        demand, rules = sum_by_period(sales, self.calendar, self.keys.days)
        notes += rules + self.warnings + ([] if any(demand.values()) else [ALL_ZERO])
        dates = sorted(demand)
        first_test = sum(day < self.keys.test_from for day in dates)
        if first_test == len(dates):
            raise InputError(
                f"its last demand is on {dates[-1]}, before `test_from`. Leave it out with `where`."
            )
        ahead: dict[str, np.ndarray] = {}
        later: dict[str, np.ndarray] = {}
        for feature in self.features:
            arrays, warnings = feature.read(dates, by_date)
            (ahead if feature.known_ahead else later).update(arrays)
            notes += warnings
        demands = np.array([demand[day] for day in dates], dtype=float)
        days = np.array(dates, dtype="datetime64[D]")
        for array in (demands, days, *ahead.values(), *later.values()):
            array.flags.writeable = False
        return Replay(item, demands, days, self.calendar.period.name, first_test, ahead, later, tuple(notes))

    def _refuse_repeats(self, by_date: Mapping[date, list[int]]) -> None:
        for day, group in by_date.items():
            if len(group) > 1:
                first, second = self.rows.numbers_of(group[:2])
                raise InputError(
                    f"rows {first} and {second} are both dated {day}. If they are different items, "
                    "choose one "
                    "with `where`, or run them all with `each`. If they are sales of one item, add "
                    f"`sum_by: {self.key.written}`. If one is a copy, delete it."
                )


def _dates(key: DateKey, needed: dict[str, None]) -> dict[str, date]:
    """Read each date's text. Unlike in a `history`, it must be a real date, with only one meaning."""
    readings = key.readings(needed)
    if len(readings) > 1:
        raise key.ambiguity(readings)
    dates = {text: day for text, day in readings[0].items() if isinstance(day, date)}
    if not dates:
        text = next(iter(needed), key.texts[0])
        raise key.refusal(text, "not a whole date, which a replay needs. Write dates as 2024-03-31.")
    return dates


def _period(dates: list[date], keys: ReplayKeys) -> Period:
    """Recognise the period from the history's dates, or from the first three if it has fewer."""
    history = [day for day in dates if day < keys.test_from]
    period = PERIODS[keys.period] if keys.period else recognise(history if len(history) > 2 else dates[:3])
    if period.name not in get_args(PeriodName):
        raise InputError(
            f"the dates are a {period.name} apart, but a replay's period is a day, a week or a month. If the "
            "periods between them are only missing, say which with `period`."
        )
    for earlier, later in pairwise(dates):
        if not period.steps(earlier, later):
            raise InputError(
                f"the period is a {period.name}, but {earlier} and {later} fall in the same one. Give "
                "the rows "
                "of one period the same date, or add `period: day` if each date is a single day."
            )
    return period
