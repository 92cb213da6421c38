"""Adding up the rows of each period, and the rule for periods in which an item has no row."""

import re
from collections.abc import Collection, Hashable, Iterable, Sequence
from datetime import date
from itertools import pairwise
from typing import Any, Literal, NamedTuple

from exobench.wording import counted
from sweeps.inputs.date_columns import DateKey, Reading
from sweeps.inputs.dates import calendar_part
from sweeps.inputs.periods import Period
from sweeps.inputs.quantities import Quantity
from sweeps.inputs.row_filter import Condition

# The periods that count: those with any row, all from the first to the last, or those with a chosen row.
Days = Literal["open", "calendar", "matching"]

_ABOUT_THE_DAY = re.compile(r"(?i)holiday|weekend|season")


class Calendar(NamedTuple):
    """The periods that a file covers.

    Attributes:
        period: Their length.
        listed: The dates, or labels, of those in which the file has a row for any item.
        missing: The dates of those in between, in which it has none.
    """

    period: Period
    listed: set[Hashable]
    missing: list[date]


def calendar_of(period: Period, listed: Iterable[Hashable], unwanted: Collection[Hashable] = ()) -> Calendar:
    """Find the gaps between a file's periods.

    Args:
        period: The length of a period.
        listed: The date or label of every row.
        unwanted: The periods that `where` rules out. They do not count, and nor does a gap beside one.

    Returns:
        The calendar.
    """
    distinct = set(listed)
    gaps = pairwise(sorted(day for day in distinct if isinstance(day, date)))
    wanted_gaps = [gap for gap in gaps if gap[0] not in unwanted and gap[1] not in unwanted]
    missing = [day for gap in wanted_gaps for day in period.between(*gap)]
    return Calendar(period, distinct.difference(unwanted), missing)


def unwanted_periods(key: DateKey, reading: Reading, conditions: Sequence[Condition]) -> set[Hashable]:
    """Find the periods that `where` rules out as a whole, as `{year: 2024}` does with those of other years.

    An item's sales in such a period are not 0: they were not asked for.

    Args:
        key: The columns of the date.
        reading: The period of each date's text.
        conditions: The conditions of `where`.

    Returns:
        The dates or labels of those periods.
    """
    unwanted: set[Hashable] = set()
    for condition in conditions:
        name = condition.column
        if condition.position in key.positions or calendar_part(name) or _ABOUT_THE_DAY.search(name):
            outcomes = set(zip(key.texts, condition.is_met, strict=True))
            kept = {reading.get(text) for text, is_met in outcomes if is_met}
            dropped = {reading.get(text) for text, is_met in outcomes if not is_met}
            if kept.isdisjoint(dropped):  # or else the column describes the item, whatever its name
                unwanted |= dropped
    return unwanted


def sum_by_period(
    sales: Iterable[tuple[Hashable, Quantity | None]], calendar: Calendar, days: Days
) -> tuple[dict[Any, Quantity], list[str]]:
    """Add up an item's sales in each period.

    Args:
        sales: The period and the quantity of each of its rows. None is an empty cell, and a period with only
            those is left out.
        calendar: The periods of the whole file.
        days: Which periods with no row for the item count as no demand.

    Returns:
        The demand of each period that counts, and warnings about the periods that needed a rule.
    """
    sold: dict[Hashable, Quantity] = {}
    unknown = set()
    for day, quantity in sales:
        if quantity is None:
            unknown.add(day)
        else:
            sold[day] = sold.get(day, 0) + quantity
    unsold = calendar.listed - sold.keys() - unknown
    zeros = {"open": [*unsold], "calendar": [*unsold, *calendar.missing], "matching": []}[days]

    name = calendar.period.name
    warnings = []
    if returned := sum(quantity < 0 for quantity in sold.values()):
        warnings.append(f"on {counted(returned, name)} returns exceed sales, which counts as no demand.")
    if days == "open" and unsold:
        warnings.append(
            f"only other rows are dated on {counted(len(unsold), name)} of {len(sold) + len(unsold):,}, "
            "which count as no demand. If the item was not on sale then, `days: matching` leaves them out."
        )
    if days == "open" and calendar.missing:
        warnings.append(
            f"left out {counted(len(calendar.missing), name)} with no row at all, as closed. If the shop was "
            "open and sold nothing, `days: calendar` counts them as no demand."
        )
    return {day: max(quantity, 0) for day, quantity in sold.items()} | dict.fromkeys(zeros, 0), warnings
