"""Recognising whether dates are days, weeks or months apart, and which periods are missing between them."""

from calendar import monthrange
from collections.abc import Iterable
from datetime import date, timedelta
from itertools import pairwise
from typing import Literal, NamedTuple

PeriodName = Literal["day", "week", "month"]


class Period(NamedTuple):
    """The length of time that one record covers.

    Attributes:
        name: Its name in messages, such as "week".
        days: Its mean length in days.
        months: Its length in calendar months, or 0 if it is a fixed number of days.
    """

    name: str
    days: float
    months: int = 0

    def steps(self, earlier: date, later: date) -> int:
        """Return the number of periods from `earlier` to `later`, to the nearest whole one."""
        return round((later - earlier).days / self.days)

    def divides(self, earlier: date, later: date) -> bool:
        """Return whether a whole number of periods, one or more, lies between the two dates.

        A month may be dated by its first or last working day, so it can be a few days out.
        """
        steps = self.steps(earlier, later)
        return steps > 0 and abs((later - earlier).days - steps * self.days) <= (4.6 if self.months else 0)

    def between(self, earlier: date, later: date) -> list[date]:
        """Return the dates of the periods that are missing between `earlier` and `later`."""
        return [self._after(earlier, steps) for steps in range(1, self.steps(earlier, later))]

    def _after(self, start: date, steps: int) -> date:
        if not self.months:
            return start + timedelta(steps * self.days)
        year, month = divmod(start.year * 12 + start.month - 1 + steps * self.months, 12)
        last_day = monthrange(year, month + 1)[1]
        ends_month = start.day == monthrange(start.year, start.month)[1]
        return date(year, month + 1, last_day if ends_month else min(start.day, last_day))


DAY = Period("day", 1)
PERIODS = {  # the longest first
    period.name: period
    for period in (
        Period("year", 365.25, months=12),
        Period("quarter", 365.25 / 4, months=3),
        Period("four-week period", 28),
        Period("month", 365.25 / 12, months=1),
        Period("fortnight", 14),
        Period("week", 7),
        DAY,
    )
}


def recognise(dates: Iterable[date]) -> Period:
    """Find the period of a series from the gaps between its dates.

    A period fits if four in five gaps are exactly one period, which allows for weeks that restart at New
    Year. It also fits if every gap is a whole number of periods, unless so few gaps may be chance.

    Args:
        dates: The dates, in any order. Repeats do not matter.

    Returns:
        The longest period that fits. With fewer than three dates it is a day.
    """
    gaps = list(pairwise(sorted(set(dates))))
    if len(gaps) < 2:
        return DAY
    for period in PERIODS.values():
        whole = [period.steps(*gap) for gap in gaps if period.divides(*gap)]
        if whole.count(1) >= 0.8 * len(gaps) or (len(whole) == len(gaps) and (1 in whole or len(gaps) > 3)):
            return period
    return DAY
