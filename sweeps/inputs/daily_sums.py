"""`sum_by`: from a row for each sale to a demand for each day."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from datetime import date
from typing import Literal, NamedTuple

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.inputs.dates import day_of
from sweeps.inputs.quantities import refusal
from sweeps.inputs.table import cleaned
from sweeps.inputs.xlsx_file import UNCALCULATED

# The days that count: those with any row, all from the first to the last, or those with a chosen row.
Days = Literal["open", "calendar", "matching"]


class History(NamedTuple):
    records: list[int]
    warnings: list[str]


class Log(NamedTuple):
    """By the text of the date, without its time."""

    sold: Counter[str]  # net, in the chosen rows
    unknown: set[str]  # a chosen row has an empty cell
    first_rows: dict[str, int]  # of every date in the file


def daily_sums(log: Log, days: Days) -> History:
    """Whether 01/02/2024 is in January need only be known where it changes the result."""
    readings = _readings(log)
    if days == "calendar" and not all(isinstance(day, date) for day in readings[0].values()):
        raise InputError("`days: calendar` needs dates, such as 2024-03-31. Give them, or leave it out.")
    first, *others = (_summed(log, reading, days) for reading in readings)
    if any(sorted(other.records) != sorted(first.records) for other in others):
        text = next(text for text, day in readings[0].items() if day != readings[1].get(text))
        cause = "ambiguous: the day or the month may come first. Write dates as 2024-03-31."
        raise refusal(log.first_rows[text], text, cause)
    return first


def _readings(log: Log) -> list[Mapping[str, Hashable]]:
    """Each way to give every chosen row a day, the one with the shortest span first."""
    both = [{text: day_of(text, day_first) for text in log.first_rows} for day_first in (True, False)]
    dates = {text for text in log.first_rows if both[0][text] or both[1][text]}
    needed = [text for text in log.first_rows if text in log.sold or text in dates]
    for text in log.sold:
        if not cleaned(text) or text == UNCALCULATED:
            raise refusal(log.first_rows[text], text, "no date. Give each row its own, or delete a total.")
    fitting = [
        {text: day for text, day in reading.items() if day}
        for reading in both
        if all(reading[text] for text in needed)
    ]
    if fitting:
        return [*sorted(fitting, key=lambda reading: max(reading.values()) - min(reading.values()))]
    labels = {text: cleaned(text).casefold() for text in log.first_rows if cleaned(text)}
    if not dates and not any(re.fullmatch(r"\d+[.,]\d*[1-9]\d*", label) for label in labels.values()):
        return [{text: re.sub(r"^(\d+)[.,]0+$", r"\1", label) for text, label in labels.items()}]
    closest = max(both, key=lambda reading: sum(map(bool, reading.values())))
    text = next(text for text in needed if not closest[text])
    raise refusal(log.first_rows[text], text, "no date like the others. Write dates as 2024-03-31.")


def _summed(log: Log, day_at: Mapping[str, Hashable], days: Days) -> History:
    sold = Counter[Hashable]()
    for text, quantity in log.sold.items():
        sold[day_at[text]] += quantity
    listed = set(day_at.values())
    dates = [day for day in listed if isinstance(day, date)]
    closed = (max(dates) - min(dates)).days + 1 - len(dates) if dates else 0
    unsold = len(listed - sold.keys() - {day_at.get(text) for text in log.unknown})
    zeros = {"open": unsold, "calendar": unsold + closed, "matching": 0}[days]

    warnings = []
    if returned := sum(quantity < 0 for quantity in sold.values()):
        warnings.append(f"on {counted(returned, 'day')} returns exceed sales, which counts as no demand.")
    if days == "open" and unsold:
        warnings.append(
            f"only other rows are dated on {counted(unsold, 'day')} of {len(sold) + unsold:,}, which count "
            "as no demand. `days: matching` leaves them out."
        )
    if days == "open" and closed:
        warnings.append(
            f"left out {counted(closed, 'day')} with no row at all, as closed. `days: calendar` counts them "
            "as no demand."
        )
    return History([max(quantity, 0) for quantity in sold.values()] + [0] * zeros, warnings)
