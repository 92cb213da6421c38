"""Where values lie along an axis, and which get a labelled tick."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from tracking.reports.drawing.chart import Axis, shortened

FEWEST_TICKS, MOST_TICKS = 4, 9
PADDING = 0.04  # of the range, on each side
FOOT = 0.6  # the decades from 0 to the first logarithmic tick


class Scale(NamedTuple):
    warp: Callable[[np.ndarray], np.ndarray]
    low: float  # after warping
    high: float
    ticks: dict[float, str]

    def place(self, values: ArrayLike) -> np.ndarray:
        """From 0 to 1."""
        return ((self.warp(np.asarray(values, dtype=float)) - self.low) / (self.high - self.low)).clip(0, 1)


def fitted(axis: Axis, values: np.ndarray) -> Scale:
    if axis.levels:
        count = len(axis.levels)
        shown = range(count) if count <= MOST_TICKS else map(int, _round_numbers(0, count - 1, whole=True))
        return Scale(
            np.asarray, -0.5, count - 0.5, {each: shortened(axis.levels[each], 16) for each in shown}
        )
    scale = _logarithmic(values, axis.decades) if axis.log and values.max() > 0 else _linear(values, axis)
    return scale._replace(ticks=_labelled(axis.ticks)) if axis.ticks else scale


def _labelled(ticks: Sequence[float]) -> dict[float, str]:
    """All in one notation."""
    if all(1e-4 <= abs(tick) < 1e7 for tick in ticks if tick):
        return {tick: f"{tick + 0.0:,.10g}" for tick in ticks}
    texts = (np.format_float_scientific(tick, 9, trim="-", exp_digits=1) for tick in ticks)
    return {
        tick: re.sub(r"\.?e\+?", "e", text).removesuffix("e0")
        for tick, text in zip(ticks, texts, strict=True)
    }


def _padded(low: float, high: float) -> tuple[float, float]:
    return low - PADDING * (high - low), high + PADDING * (high - low)


def _round_numbers(low: float, high: float, whole: bool = False) -> list[float]:
    """The multiples of the largest round step that has enough of them."""
    decade = 10.0 ** math.floor(math.log10(high - low))
    for step in (decade * factor for factor in (2, 1, 0.5, 0.2, 0.1)):
        step = max(step, 1) if whole else step
        found = [step * number for number in range(math.ceil(low / step), math.floor(high / step) + 1)]
        if len(found) >= FEWEST_TICKS:
            break
    return found


def _linear(values: np.ndarray, axis: Axis) -> Scale:
    low, high = float(values.min()), float(values.max())
    if high - low <= 1e-8 * abs(high):
        reach = 1 if axis.whole or not high else abs(high) / 10
        low, high = low - reach if low else 0, high + reach
    low, high = _padded(low, high)
    return Scale(np.asarray, low, high, _labelled(_round_numbers(low, high, axis.whole)))


def _logarithmic(values: np.ndarray, decades: float) -> Scale:
    top = float(values.max())
    bottom = max(float(values[values > 0].min()), top * 10.0**-decades)
    has_foot = values.min() < bottom
    if has_foot:
        bottom = 10.0 ** math.floor(math.log10(bottom))
    elif top < 1.01 * bottom:
        bottom, top = bottom / 1.5, top * 1.5

    def warp(each: np.ndarray) -> np.ndarray:
        if has_foot:
            return np.log10(each.clip(min=bottom)) + FOOT * (each.clip(max=bottom) / bottom - 1)
        return np.log10(each.clip(min=1e-300))

    low, high = _padded(*warp(np.array([0 if has_foot else bottom, top])))
    ticks = [0.0] * int(has_foot) + _round_powers(bottom if has_foot else 10**low, 10**high)
    return Scale(warp, low, high, _labelled(ticks))


def _round_powers(low: float, high: float) -> list[float]:
    exponents = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    for factors in [(1,), (1, 3), (1, 2, 5)]:
        found = [factor * 10.0**exponent for exponent in exponents for factor in factors]
        if len(found := [each for each in found if low <= each <= high]) >= FEWEST_TICKS:
            return found[:: math.ceil(len(found) / MOST_TICKS)]
    return _round_numbers(low, high)
