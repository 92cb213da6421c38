"""The source of a backtest: recorded periods, which are replayed in their true order."""

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from typing import Any, ClassVar

import numpy as np

from exobench.calendars import Calendar, Features
from exobench.dynamics import Dynamics
from exobench.errors import InputError
from exobench.laws.law import Law
from exobench.limits import MAX_PERIODS, require_at_most
from exobench.policies import Moment
from exobench.simulated.paths import Paths

EVEN_STEPS = 250  # at most so many values of x lie at even steps
EVEN_REACH = 1.25  # they reach this multiple of the history's largest demand
WIDENING = 1.1  # from there on, each value is this multiple of the one before
REACH = 100  # the last value is this multiple of the history's largest demand, or of LEAST_SCALE
LEAST_SCALE = 10
MAX_DEMAND = 1e12  # past it, stocks would lose whole items to rounding
TUNING_SHARE = 0.5  # of the history, which is played in tuning. The part before it is then the history


@dataclass(frozen=True, eq=False, kw_only=True)
class Replay(Law):
    """Recorded periods: a history, and then the test periods that are played. `replay` makes it.

    Its `table` and `values` come from the history alone, so no cap or range that a family derives from them
    can reveal a test period. The step function gets the recorded values themselves.

    Attributes:
        demand: `[period]`: the recorded x of all periods, the history first.
        calendar: The dates, the columns that are known ahead, and where the history ends.
        features: Arrays `[period]` by name, which are shown only once their period is over.
        grid: `[x]`: the values of x that learners know. The last one stands for itself and all above it.
    """

    demand: np.ndarray
    calendar: Calendar
    features: Mapping[str, np.ndarray]
    grid: np.ndarray

    is_recorded: ClassVar[bool] = True

    @property
    def values(self) -> np.ndarray:
        """`[x]`: the demand that each x stands for."""
        return self.grid

    @property
    def periods(self) -> int:
        """The number of test periods."""
        return len(self.demand) - self.calendar.first_test

    @property
    def history(self) -> np.ndarray:
        """`[period]`: the demand before the first test period."""
        return self.demand[: self.calendar.first_test]

    @cached_property
    def fingerprint(self) -> bytes:
        """The whole record, as bytes to be hashed."""
        calendar = self.calendar
        names = repr((calendar.first_test, list(calendar.known_ahead), list(self.features)))
        dates = [] if calendar.dates is None else [calendar.dates]
        arrays = [self.demand, self.grid, *dates, *calendar.known_ahead.values(), *self.features.values()]
        return names.encode() + b"".join(each.tobytes() for each in arrays)

    def paths(self, uniforms: np.ndarray) -> "RecordedPaths":
        """The test periods, once for each path. Only the shape of `uniforms[period, path]` is used."""
        periods, count = uniforms.shape
        if periods > self.periods:
            raise InputError(
                f"the replay has only {self.periods:,} test periods, and {periods:,} are needed."
            )
        first = self.calendar.first_test
        amounts = np.repeat(self.demand[first : first + periods, None], count, axis=1)
        return RecordedPaths(nearest(self.grid, amounts), amounts=amounts, source=self)

    def features_at(self, position: int) -> Features:
        """What is known of each feature at the start of the period at this `position` in the record."""
        ahead = {name: float(each[position]) for name, each in self.calendar.known_ahead.items()}
        past = {name: float(each[position - 1]) if position else 0.0 for name, each in self.features.items()}
        return Features(ahead | past, self.calendar, position)

    def features_of(self, positions: range) -> dict[str, np.ndarray]:
        """Copies of all the features of the periods at these `positions`, to be shown once they are over."""
        columns = {**self.calendar.known_ahead, **self.features}
        return {name: each[positions.start : positions.stop].copy() for name, each in columns.items()}

    def history_only(self) -> "Replay":
        """The replay on which learners are tuned. It plays the later half of the history, and then ends."""
        length = self.calendar.first_test
        first_test = length - math.ceil(TUNING_SHARE * length)
        dates = None if self.calendar.dates is None else _read_only(self.calendar.dates[:length])
        known_ahead = {name: _read_only(each[:length]) for name, each in self.calendar.known_ahead.items()}
        return replace(
            self,
            table=frequencies(self.grid, self.demand[: max(first_test, 1)]).reshape(1, 1, 1, -1),
            demand=_read_only(self.history),
            calendar=Calendar(dates, known_ahead, first_test, length),
            features={name: _read_only(each[:length]) for name, each in self.features.items()},
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordedPaths(Paths):
    """Paths of recorded values, which need not lie on the grid of x.

    Attributes:
        amounts: `[period, path]`: the values. `numbers` holds the nearest x to each.
        source: The replay whose test periods these are. None for values in another order.
    """

    amounts: np.ndarray
    source: Replay | None = None

    def moment(self, period: int, cycle: int) -> Moment:
        """As `Paths.moment`, with the date and the features."""
        if self.source is None:
            return Moment(period % cycle, period)
        calendar = self.source.calendar
        position = calendar.first_test + period
        return Moment(
            period % cycle, period, None, calendar.date(position), self.source.features_at(position)
        )

    def values(self, dynamics: Dynamics, period: int, actions: np.ndarray) -> np.ndarray:
        """The recorded values `[path]` of `period`, whatever the `dynamics` and `actions`."""
        return self.amounts[period].copy()

    def afterwards(self, periods: range) -> dict[str, Any]:
        """As `Paths.afterwards`: the dates, demand and features of these test `periods`."""
        if self.source is None:
            return {}
        calendar = self.source.calendar
        positions = range(calendar.first_test + periods.start, calendar.first_test + periods.stop)
        dates = None if calendar.dates is None else calendar.dates[positions.start : positions.stop]
        demand = self.amounts[periods.start : periods.stop].T.copy()
        return {"dates": dates, "features": self.source.features_of(positions), "recorded": demand}


def replay(
    demand: Any,
    test_from: int | str | datetime.date,
    dates: Any = None,
    known_ahead: Mapping[str, Any] | None = None,
    features: Mapping[str, Any] | None = None,
) -> Replay:
    """Recorded demand, to be played in its true order. A scenario on it is a backtest.

    Args:
        demand: The demand of each period, oldest first, such as a column of a data frame.
        test_from: The first period to play, as a date or as a position from 0. Earlier ones are the history.
        dates: The date of each period. They must rise.
        known_ahead: Columns of numbers, by name, that may be shown in advance, such as a flag for holidays.
        features: Columns of numbers that are shown only once their period is over, such as the weather.

    Returns:
        The source, which a family takes as its `demand`.
    """
    amounts = _column("demand", demand)
    require_at_most("the number of recorded periods", len(amounts), MAX_PERIODS, "Replay fewer.")
    if ((amounts < 0) | (amounts > MAX_DEMAND)).any():
        wrong = amounts[(amounts < 0) | (amounts > MAX_DEMAND)][0]
        raise InputError(f"demand holds {wrong:g}, but a demand must be from 0 to {MAX_DEMAND:g}.")
    days = None if dates is None else _dates(dates, len(amounts))
    first_test = _position(test_from, days)
    if not 0 < first_test < len(amounts):
        lacking = "history" if first_test <= 0 else "period to test on"
        raise InputError(f"test_from is {test_from}, which leaves no {lacking}. Choose a period in between.")
    ahead, later = (
        {str(name): _column(f"the feature {name}", columns[name], len(amounts)) for name in columns}
        for columns in ({} if each is None else each for each in (known_ahead, features))
    )
    if both := ahead.keys() & later.keys():
        raise InputError(f"{both.pop()} is under both known_ahead and features. List it once.")
    grid = _read_only(grid_of(amounts[:first_test]))
    return Replay(
        frequencies(grid, amounts[:first_test]).reshape(1, 1, 1, -1),
        open_ended=True,
        demand=amounts,
        calendar=Calendar(days, ahead, first_test, len(amounts)),
        features=later,
        grid=grid,
    )


def grid_of(history: np.ndarray) -> np.ndarray:
    """The values of x for this `history`: even steps to beyond its largest demand, and then widening ones."""
    largest = float(history.max())
    is_whole = bool((history % 1 == 0).all())
    finest = EVEN_REACH * largest / EVEN_STEPS
    step = max(1, math.ceil(finest)) if is_whole or finest > 1 else 2.0 ** math.ceil(math.log2(finest))
    counts = list(range(math.ceil(EVEN_REACH * largest / step) + 1))
    while counts[-1] * step < REACH * max(largest, LEAST_SCALE):
        counts.append(max(counts[-1] + 1, round(WIDENING * counts[-1])))
    return np.array(counts, dtype=float) * step


def nearest(grid: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """The position in `grid` of the value that is nearest to each of `amounts`."""
    return np.searchsorted((grid[1:] + grid[:-1]) / 2, amounts, side="right")


def frequencies(grid: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """`[x]`: the share of `amounts` that is nearest to each value of `grid`."""
    return np.bincount(nearest(grid, amounts), minlength=len(grid)) / len(amounts)


def _read_only(values: np.ndarray) -> np.ndarray:
    """A copy, since a view would keep the rest of the record within reach."""
    copy = np.array(values)
    copy.flags.writeable = False
    return copy


def _column(what: str, given: Any, length: int | None = None) -> np.ndarray:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers only, one for each period.") from None
    if values.ndim != 1 or length not in (None, len(values)):
        raise InputError(f"{what} has shape {values.shape}, but must have one number for each period.")
    if not np.isfinite(values).all():
        position = np.isfinite(values).argmin()
        raise InputError(
            f"{what} is {values[position]} at position {position}. Fill it in, or drop the period."
        )
    return _read_only(values)


def _as_days(what: str, given: Any) -> np.ndarray:
    """Dates as `datetime64[D]`. A time with a zone counts on its local day."""
    items = np.asarray(given)
    try:
        if items.dtype.kind in "biuf":
            raise TypeError(given)
        if items.dtype == object:
            local = [each.date() if isinstance(each, datetime.datetime) else each for each in items.ravel()]
            items = np.array(local, dtype=object).reshape(items.shape)
        days = items.astype("datetime64[D]")
    except (TypeError, ValueError):
        days = np.array("NaT", dtype="datetime64[D]")
    if np.isnat(days).any() or (days > np.datetime64("9999-12-31")).any():
        raise InputError(f"{what} must be given as dates, or as text such as 2024-03-31.")
    return days


def _dates(given: Any, length: int) -> np.ndarray:
    days = _as_days("dates", given)
    if days.shape != (length,):
        raise InputError(f"there are {days.size:,} dates for {length:,} periods. Give one for each.")
    if (is_wrong := days[1:] <= days[:-1]).any():
        earlier, later = days[is_wrong.argmax() :][:2]
        raise InputError(
            f"the dates must rise, but {later} follows {earlier}. Sort them, and add up repeats."
        )
    return _read_only(days)


def _position(test_from: Any, days: np.ndarray | None) -> int:
    if isinstance(test_from, Integral) and not isinstance(test_from, bool):
        return int(test_from)
    if days is None:
        raise InputError(f"test_from is {test_from!r}, but without `dates` it must be a position from 0.")
    return int(np.searchsorted(days, _as_days("test_from", test_from)))
