"""The date of each row, from one column or from several, such as year, month and day."""

import re
from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from contextlib import suppress
from datetime import date

from exobench.errors import InputError
from sweeps.inputs.dates import calendar_part, day_of, month_number, period_start, without_times
from sweeps.inputs.periods import PERIODS, recognise
from sweeps.inputs.quantities import refusal
from sweeps.inputs.reading import UNCALCULATED, cleaned
from sweeps.inputs.rows import Rows, holds_dates

Reading = Mapping[str, Hashable]  # from the text of a date to a `date`, or else to a label such as "week 3"

_SEPARATOR = "\x1f"  # between the cells of a date that has several columns
# A day's number starts again in each of these longer periods, and so on.
_LONGER_PARTS = {
    "day": ("year", "month", "week"),
    "weekday": ("year", "month", "week"),
    "week": ("year",),
    "month": ("year",),
    "quarter": ("year",),
}


class DateKey:
    """The columns that together say which period a row belongs to.

    Args:
        rows: The table's rows.
        positions: The positions of the columns.

    Attributes:
        names: The columns' names.
        texts: The text of each row's date, without its time of day.
    """

    def __init__(self, rows: Rows, positions: Sequence[int]) -> None:
        self.rows = rows
        self.positions = list(positions)
        self.names = [rows.header.names[position] for position in positions]
        self._parts = [calendar_part(name) for name in self.names]
        columns = [without_times(rows.columns[position]) for position in positions]
        self.texts = (
            columns[0] if len(columns) == 1 else list(map(_SEPARATOR.join, zip(*columns, strict=True)))
        )
        self._first_rows = dict(zip(reversed(self.texts), reversed(rows.numbers), strict=True))
        self._distinct = sorted(self._first_rows, key=self._first_rows.__getitem__)

    @property
    def written(self) -> str:
        """The key as a sweep file would give it: `date`, or `[year, month, day]`."""
        names = [name if re.fullmatch(r"[\w .-]+", name) else repr(name) for name in self.names]
        return names[0] if len(names) == 1 else f"[{', '.join(names)}]"

    def readings(self, needed: Collection[str]) -> list[Reading]:
        """Find each way to read the dates. There are two if both the day and the month may come first.

        Args:
            needed: The texts that must be understood. Others, such as a footer's, may be left out.

        Returns:
            One or two readings, the one with the shorter span first. If there are no dates at all, each
            distinct text is a label.
        """
        for text in needed:
            if any(not cleaned(cell) or cell == UNCALCULATED for cell in text.split(_SEPARATOR)):
                raise self.refusal(text, "not a date. Give each row its own, or delete a total.")
        both = [{text: self._day(text, day_first) for text in self._distinct} for day_first in (True, False)]
        dated = {text for text in self._distinct if both[0][text] or both[1][text]}
        required = [text for text in self._distinct if text in needed or text in dated]
        fitting = [
            {text: day for text, day in reading.items() if day}
            for reading in both
            if dated and all(reading[text] for text in required)
        ]
        if fitting:
            fitting.sort(key=lambda reading: max(reading.values()) - min(reading.values()))
            return [fitting[0]] if fitting[0] == fitting[-1] else [*fitting]
        filled = [text for text in self._distinct if cleaned(text)]
        if not dated and (starts := self._period_starts(filled)):
            return [starts]
        if not dated and not any(re.fullmatch(r"\d+[.,]\d*[1-9]\d*", cleaned(text)) for text in filled):
            return [{text: tuple(map(_label, text.split(_SEPARATOR))) for text in filled}]
        closest = max(both, key=lambda reading: sum(map(bool, reading.values())))
        text = next((text for text in required if not closest[text]), filled[0])
        raise self.refusal(text, "not a date like the others. Write dates as 2024-03-31.")

    def refusal(self, text: str, cause: str) -> InputError:
        """Return the error for the date `text`, with its first row and then `cause`."""
        shown = UNCALCULATED if UNCALCULATED in text else text.replace(_SEPARATOR, " ")
        return refusal(self._first_rows[text], shown, cause)

    def ambiguity(self, readings: Sequence[Reading]) -> InputError:
        """Return the error for the first date on which two `readings` differ."""
        text = next(text for text, day in readings[0].items() if day != readings[1].get(text))
        return self.refusal(
            text, "ambiguous: the day or the month may come first. Write dates as 2024-03-31."
        )

    def require_distinct_periods(self, indices: Sequence[int], excluded: Collection[int]) -> None:
        """Refuse a key that would add different periods together, as `day` does with 1 May and 1 June.

        Args:
            indices: The rows to be added up.
            excluded: The positions of columns that are not dates, such as the demand.
        """
        finest = next((part for part in _LONGER_PARTS if part in self._parts), None)
        whole, parts = _calendar_columns(self.rows, excluded)
        if finest is None or not set(whole).isdisjoint(self.positions):
            return
        longer = [
            at for part, at in parts.items() if part in _LONGER_PARTS[finest] and at not in self.positions
        ]
        if any(self._recurs(position, indices, finest) for position in longer):
            complete = DateKey(self.rows, _parts_down_to(finest, parts))
            fix = f"Name all the columns of the date: {complete.written}."
        elif whole and all(self._spans_several(position, indices, finest) for position in whole):
            fix = f"Name the column of dates, {self.rows.header.names[whole[0]]}."
            if finest not in ("day", "weekday"):
                fix = f"Name a column that tells the {finest}s of different years apart."
        else:
            return
        raise InputError(
            f"`{self.written}` has the same value in different {finest}s, which would be added up. {fix}"
        )

    def _values_by_date(self, cells: Sequence[Hashable], indices: Sequence[int]) -> list[set]:
        values: dict[str, set] = {}
        for text, cell in {(self.texts[index], cells[index]) for index in indices}:
            values.setdefault(text, set()).add(cell)
        return list(values.values())

    def _recurs(self, position: int, indices: Sequence[int], finest: str) -> bool:
        """One week may lie in two years, but two weeks cannot lie in the same two."""
        groups = self._values_by_date(self.rows.columns[position], indices)
        labels = [frozenset(map(_label, group)) - {""} for group in groups]
        counts = Counter(each for each in labels if len(each) > 1)
        return max(counts.values(), default=0) > (1 if finest == "week" else 0)

    def _spans_several(self, position: int, indices: Sequence[int], finest: str) -> bool:
        texts = without_times(self.rows.columns[position])
        groups = self._values_by_date(texts, indices)
        longest = PERIODS[finest.replace("weekday", "day")].days * 1.2  # a night's trade may pass midnight
        verdicts = []
        for day_first in (True, False):
            days = {text: day_of(text, day_first) for text in set(texts)}
            spans = [[day for text in group if (day := days[text])] for group in groups]
            is_too_long = any((max(span) - min(span)).days > longest for span in spans if span)
            verdicts.append((-sum(map(bool, days.values())), is_too_long))
        return min(verdicts)[1]  # by the reading that understands more dates

    def _cells_by_part(self, text: str) -> dict[str | None, str]:
        return dict(zip(self._parts, map(_label, text.split(_SEPARATOR)), strict=True))

    def _day(self, text: str, day_first: bool) -> date | None:
        if len(self.positions) == 1:
            return day_of(text, day_first)
        if sorted(map(str, self._parts)) != ["day", "month", "year"]:
            return None
        cells = self._cells_by_part(text)
        with suppress(ValueError, OverflowError):
            year = int(cells["year"])
            month = month_number(cells["month"]) or int(cells["month"])
            return date(year + 2000 if year < 100 else year, month, int(cells["day"]))
        return None

    def _period_starts(self, texts: list[str]) -> Reading:
        """Read months, weeks and quarters, such as 2024-03, as their first days. All must be understood."""
        starts = {}
        for text in texts:
            name = text
            if len(self.positions) == 2 and "year" in self._parts:
                cells = self._cells_by_part(text)
                year = cells.pop("year")
                part, cell = cells.popitem() if cells else (None, "")
                letter = {"month": "", "week": "w", "quarter": "q"}.get(part or "", "?")
                name = f"{year}-{letter}{cell.removeprefix(letter)}"
            if not (start := period_start(name)):
                return {}
            starts[text] = start
        has_years = all(re.search(r"\d{4}", text) for text in texts)  # or else "Mar 24" may be a day
        return starts if has_years or recognise(starts.values()).name == "month" else {}


def find_date_keys(rows: Rows, excluded: Collection[int]) -> list[DateKey]:
    """Find the columns that may date a table's rows, where the sweep does not name them.

    Args:
        rows: The table's rows.
        excluded: The positions of columns that are not dates, such as the demand.

    Returns:
        A key for each column of whole dates, and then one for the columns that each hold a part of a date.
    """
    whole, parts = _calendar_columns(rows, excluded)
    keys = [[position] for position in whole]
    if "day" in parts and (len(parts) > 1 or rows.columns[parts["day"]][0].strip()[:1].isdigit()):
        keys.append(_parts_down_to("day", parts))
    elif "week" in parts:
        keys.append(_parts_down_to("weekday" if "weekday" in parts else "week", parts))
    elif "month" in parts and "year" in parts:
        keys.append(_parts_down_to("month", parts))
    weeks = [position for position in whole if calendar_part(rows.header.names[position]) == "week"]
    if weeks and (weekday := parts.get("weekday", parts.get("day"))) is not None:
        keys.append([weeks[0], weekday])
    return [DateKey(rows, positions) for positions in keys]


def _calendar_columns(rows: Rows, excluded: Collection[int]) -> tuple[list[int], dict[str, int]]:
    """Return the positions of the columns of whole dates, and that of the column for each part of a date."""
    whole = []
    parts: dict[str, int] = {}
    for position, cells in sorted(rows.columns.items()):
        name = rows.header.names[position]
        if position in excluded or not cells:
            continue
        if holds_dates(name, cells):
            whole.append(position)
        elif (part := calendar_part(name)) in ("year", *_LONGER_PARTS):
            parts.setdefault(str(part), position)
    return whole, parts


def _parts_down_to(finest: str, parts: dict[str, int]) -> list[int]:
    names = [part for part in (*_LONGER_PARTS[finest], finest) if part in parts]
    if "month" in names and "week" in names:
        names.remove("week" if finest == "day" else "month")
    return [parts[part] for part in names]


def _label(cell: str) -> str:
    return re.sub(r"^0*(\d+)([.,]0+)?$", r"\1", cleaned(cell).casefold())
