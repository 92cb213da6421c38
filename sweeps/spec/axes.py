"""The search space of one parameter, read from a value, a list or a range in a sweep file."""

import math
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.learners.shared.parameters import Parameter
from sweeps.inputs.reading import errors_prefixed
from sweeps.spec.schema import as_meant, check_keys, respelled, validated

BEYOND_THE_GRID = 1e6  # the factor by which refinement may go past the ends of a listed grid
LINEAR_POINTS = 6
RANGE_KEYS = ("low", "high", "log")


def rounded(value: float, digits: int = 3) -> float:
    """Round `value` to `digits` significant digits, which are readable and the same on every machine."""
    return float(f"{value:.{digits}g}")


class Axis(NamedTuple):
    """The values of one parameter that a search may try.

    Attributes:
        grid: The values that a grid search tries. A single value fixes the parameter.
        bounds: The interval in which refinement may add values, or None if it may add none.
        log: Whether values are spaced on a logarithmic scale.
        span: The interval that Optuna's samplers draw from, or None if they choose from the grid.
    """

    grid: list[Any]
    bounds: tuple[float, float] | None = None
    log: bool = True
    span: tuple[float, float] | None = None

    @property
    def is_whole(self) -> bool:
        """Whether the parameter takes whole numbers."""
        return isinstance(self.grid[0], int)

    def nearest(self, value: float) -> float:
        """Return a short number close to `value`, within the span. A narrow span gets more digits."""
        assert self.span
        low, high = self.span
        digits = 3 + max(0, int(math.log10(max(-low, high) / (high - low))))
        return min(max(round(value) if self.is_whole else rounded(value, digits), low), high)


def read_axis(name: str, parameter: Parameter, given: Any) -> Axis:
    """Read what a sweep gives for one parameter.

    Args:
        name: The parameter's name, for error messages.
        parameter: The learner's declaration of it.
        given: One value, a list of values, or a range such as `{"low": 0.1, "high": 10}`.

    Returns:
        The values to search, checked and converted to the parameter's type.
    """
    if isinstance(given, dict):
        with errors_prefixed(name):
            return _read_range(parameter, given)
    values = given if isinstance(given, list) else [given]
    grid = list(
        dict.fromkeys(parameter.checked(name, as_meant(parameter.value_type, each)) for each in values)
    )
    if not grid:
        raise InputError(f"{name} is an empty list. Give at least one value.")
    if not all(isinstance(each, float) and 1e-300 < each < 1e300 for each in grid):
        return Axis(grid)
    low = min(grid)
    high = max(grid)
    bounds = min(low, max(rounded(low / BEYOND_THE_GRID), parameter.minimum)), rounded(high * BEYOND_THE_GRID)
    # The grid that a learner declares stands for a range. A user's list means those values.
    return Axis(grid, bounds, span=(low, high) if grid == parameter.grid_values else None)


def _read_range(parameter: Parameter, given: dict[str, Any]) -> Axis:
    """Spread a grid over a range: a point for each decade on a log scale, and else six points."""
    given = respelled(given, RANGE_KEYS)
    check_keys(given, RANGE_KEYS, required=["low", "high"])
    if parameter.value_type not in (int, float):
        raise InputError("it is not a number, so it has no range. Give a value, or a list of values.")
    low, high = (
        parameter.checked(key, as_meant(parameter.value_type, given[key])) for key in ("low", "high")
    )
    ends = f"low is {low} and high is {high}"
    if low is None or high is None:
        raise InputError(f"{ends}, but both must be numbers.")
    log = validated(bool, given.get("log", low > 0), "log")
    if log and not 0 < low < high:
        raise InputError(f"{ends}, but a log range needs 0 < low < high.")
    if not 0 < high - low < math.inf:
        raise InputError(f"{ends}, but a range needs low < high, with a finite difference.")
    axis = Axis([low, high], (low, high), log, (low, high))
    if log:  # a point for each decade, and at least three
        points = np.geomspace(low, high, max(3, 1 + math.ceil(math.log10(high) - math.log10(low) - 1e-9)))
        inner = [round(each) if axis.is_whole else rounded(each) for each in points[1:-1]]
    else:
        shares = np.linspace(0, 1, LINEAR_POINTS)[1:-1]
        points = low + (high - low) * shares
        points[np.abs(points) < 1e-12 * (high - low)] = 0  # and not 5.55e-17
        inner = [axis.nearest(each) for each in points]
    return axis._replace(grid=sorted({low, high, *(each for each in inner if low < each < high)}))
