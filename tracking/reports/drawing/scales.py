"""The range of an axis, and its ticks with their labels."""

import math
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracking.reports.drawing.chart import Axis, Panel, shortened, text_width

FEWEST_TICKS = 4
MOST_TICKS = 9
PADDING = 0.04  # the space beyond the data at each end, as a share of their range
LINEAR_DECADES = 0.6  # the length of each linear part of a symmetric log axis, in decades


class Scale(NamedTuple):
    """How values are placed along an axis."""

    axis: Axis
    spacing: Literal["linear", "log", "symlog"]  # Matplotlib's names
    low: float
    high: float
    threshold: float = 0  # a symmetric log axis is linear between minus this and this

    def transform(self, values: ArrayLike) -> np.ndarray:
        """Return `values` in units that are evenly spaced along the axis."""
        values = np.asarray(values, dtype=float)
        if self.spacing != "symlog":
            return np.log10(values.clip(min=1e-300)) if self.spacing == "log" else values
        sizes = abs(values) / self.threshold
        return np.sign(values) * (np.log10(sizes.clip(min=1)) + LINEAR_DECADES * sizes.clip(max=1))

    def inverse(self, positions: np.ndarray) -> np.ndarray:
        """Return the values that `transform` takes to `positions`."""
        if self.spacing != "symlog":
            return 10**positions if self.spacing == "log" else positions
        linear = (positions / LINEAR_DECADES).clip(-1, 1)
        return self.threshold * linear * 10 ** (abs(positions) - LINEAR_DECADES).clip(min=0)

    def place(self, values: ArrayLike) -> np.ndarray:
        """Return where `values` lie along the axis, from 0 to 1."""
        low, high = self.transform([self.low, self.high])
        return ((self.transform(values) - low) / (high - low)).clip(0, 1)

    def ticks(self) -> list[float]:
        """Return the values that get a tick, in ascending order."""
        if self.axis.ticks or 0 < len(self.axis.levels) <= MOST_TICKS:
            found = list(self.axis.ticks or range(len(self.axis.levels)))
        elif self.axis.dates:
            found = _round_dates(self.low, self.high)
        elif self.spacing == "log":
            found = _round_powers(self.low, self.high)
        elif self.spacing == "symlog":
            found = self._symmetric_ticks()
        else:
            found = _round_numbers(self.low, self.high, self.axis.integer or bool(self.axis.levels))
        return [tick for tick in found if self.low <= tick <= self.high]

    def ticks_that_fit(self, length: float, font_size: float) -> list[float]:
        """Return the ticks whose labels, in `font_size`, fit side by side on an axis of `length` points."""
        ticks = self.ticks()
        centres = length * self.place(ticks)
        reaches = np.array([text_width(text, font_size) / 2 + 1 for text in self.labels(ticks)])
        for step in range(1, len(ticks)):
            if ((centres + reaches)[::step][:-1] < (centres - reaches)[::step][1:]).all():
                return ticks[::step]
        return ticks[:1]

    def labels(self, ticks: Sequence[float]) -> list[str]:
        """Return the text for each of `ticks`, all in one notation."""
        if levels := self.axis.levels:
            return [shortened(levels[int(tick)], 16) if 0 <= tick < len(levels) else "" for tick in ticks]
        if self.axis.dates:
            return [str(np.datetime64(int(tick), "D")) for tick in ticks]
        if all(1e-4 <= abs(tick) < 1e7 for tick in ticks if tick):
            return [f"{tick + 0.0:,.10g}" for tick in ticks]
        texts = (np.format_float_scientific(tick, 9, trim="-", exp_digits=1) for tick in ticks)
        return [re.sub(r"\.?e\+?", "e", text).removesuffix("e0") for text in texts]

    def _symmetric_ticks(self) -> list[float]:
        def side(end: float) -> list[float]:
            return _round_powers(self.threshold, end, fewest) if end > self.threshold else []

        fewest = 2 if min(-self.low, self.high) > self.threshold else FEWEST_TICKS
        return [*(-tick for tick in reversed(side(-self.low))), 0.0, *side(self.high)]


def fitted(axis: Axis, values: np.ndarray, padding: float = PADDING) -> Scale:
    """Fit an axis to its data.

    Args:
        axis: The kind of axis.
        values: Everything that it must show.
        padding: The space to leave at each end, as a share of the range.

    Returns:
        The scale.
    """
    if axis.levels:
        return Scale(axis, "linear", -0.5, len(axis.levels) - 0.5)
    scale = _logarithmic(axis, values) if axis.log and values.any() else _linear(axis, values)
    low, high = scale.transform([scale.low, scale.high])
    low, high = scale.inverse(np.array([low - padding * (high - low), high + padding * (high - low)]))
    return scale._replace(low=float(low), high=float(high))


def x_scale(panel: Panel) -> Scale:
    """Return the scale of the x axis of `panel`, with room for lines that are shifted sideways."""
    return fitted(panel.x, panel.x_values(), PADDING + max(panel.shifts(), default=0) / 100)


def _linear(axis: Axis, values: np.ndarray) -> Scale:
    low, high = float(values.min()), float(values.max())
    if high - low > 1e-8 * abs(high):
        return Scale(axis, "linear", low, high)
    reach = 1 if axis.integer or axis.dates or not high else abs(high) / 10
    return Scale(axis, "linear", low - reach if low else 0, high + reach)


def _logarithmic(axis: Axis, values: np.ndarray) -> Scale:
    low, high = float(values.min()), float(values.max())
    sizes = abs(values[values != 0])
    smallest = max(float(sizes.min()), float(sizes.max()) * 10.0**-axis.decades)
    if low < smallest:
        threshold = 10.0 ** math.floor(math.log10(smallest))
        return Scale(axis, "symlog", min(low, 0), max(high, 0), threshold)
    return Scale(axis, "log", low, high) if high >= 1.01 * low else Scale(axis, "log", low / 1.5, high * 1.5)


def _round_numbers(low: float, high: float, integer: bool = False) -> list[float]:
    """The multiples of the largest round step that has enough of them in the range."""
    decade = 10.0 ** math.floor(math.log10(high - low))
    for step in (decade * factor for factor in (2, 1, 0.5, 0.2, 0.1)):
        step = max(step, 1) if integer else step
        found = [step * number for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
        if len(found) >= FEWEST_TICKS:
            break
    return found


def _round_powers(low: float, high: float, fewest: int = FEWEST_TICKS) -> list[float]:
    """Powers of ten, with round values between them if there would be too few."""
    exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in [(1,), (1, 3), (1, 2, 5)]:
        candidates = (factor * 10.0**exponent for exponent in exponents for factor in factors)
        found = [value for value in candidates if low <= value <= high]
        if len(found) >= fewest:
            return found[:: math.ceil(len(found) / (2 * fewest + 1))]
    return _round_numbers(low, high)


def _round_dates(low: float, high: float) -> list[float]:
    """The first days of years or months, or single days, as days since 1970."""
    first, last = np.array([math.ceil(low), math.floor(high)], dtype="datetime64[D]")
    for unit in "YMD":
        period = f"datetime64[{unit}]"
        starts = np.arange(first.astype(period), last.astype(period) + 1).astype("datetime64[D]")
        days = starts[starts >= first].astype(float).tolist()
        if len(days) >= FEWEST_TICKS:
            break
    return days[:: max(1, math.ceil(len(days) / MOST_TICKS))]
