"""What a backtest shows in advance: the dates of its periods, and the columns that are known ahead."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from exobench.errors import InputError, unknown


@dataclass(frozen=True, eq=False)
class Calendar:
    """All periods of a backtest, the history first. It holds nothing that is known only afterwards.

    Attributes:
        dates: `[period]`, as `datetime64[D]`. None if the record has no dates.
        known_ahead: Read-only arrays `[period]` by name, such as a flag for holidays.
        first_test: The position of the first test period, which is the length of the history.
        length: The number of periods, with the history.
    """

    dates: np.ndarray | None
    known_ahead: Mapping[str, np.ndarray]
    first_test: int
    length: int

    def date(self, position: int) -> datetime.date | None:
        """The date of the period at this `position`, or None if there are no dates."""
        return None if self.dates is None else self.dates[position].item()


class Features(dict[str, float]):
    """The latest known value of each feature, by name, as a rule gets it at the start of a period.

    A column under `known_ahead` has this period's value. Any other has that of the period before.

    Args:
        values: Those values.
        calendar: The backtest's.
        position: The period's position in the calendar.
    """

    def __init__(self, values: Mapping[str, float], calendar: Calendar, position: int) -> None:
        super().__init__(values)
        self._calendar = calendar
        self._position = position

    def __missing__(self, name: str) -> float:
        if not self:
            raise InputError(f"there is no feature {name!r}. List it under `known_ahead` or `features`.")
        raise unknown("feature", name, self)

    def ahead(self, periods: int) -> dict[str, float]:
        """Look up the `known_ahead` columns of a later period, such as the one in which an order arrives.

        Args:
            periods: How many periods from now. Past the end of the record, the last period is used.

        Returns:
            The value of each of those columns, by name.
        """
        position = min(max(self._position + periods, 0), self._calendar.length - 1)
        return {name: float(column[position]) for name, column in self._calendar.known_ahead.items()}
