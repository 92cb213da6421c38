"""What is searched of one parameter."""

import math
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError
from exobench.learners.shared.parameters import Parameter
from sweeps.inputs.reading import errors_prefixed
from sweeps.spec.schema import check_keys, unquoted

BEYOND_THE_GRID = 1e6  # how far refinement may go past a listed grid


def rounded(value: float) -> float:
    """Three digits are readable, and the same on every machine."""
    return float(f"{value:.3g}")


class Axis(NamedTuple):
    """A searched parameter. With bounds it lies on a log scale; without, its values are only choices."""

    grid: list[Any]
    bounds: tuple[float, float] | None = None


def read_axis(name: str, parameter: Parameter, given: Any) -> Axis:
    if isinstance(given, dict):
        with errors_prefixed(name):
            return _log_range(parameter, given)
    values = given if isinstance(given, list) else [given]
    values = values if parameter.kind is str else list(map(unquoted, values))
    grid = list(dict.fromkeys(parameter.checked(name, each) for each in values))
    if not grid:
        raise InputError(f"{name} is an empty list. Give at least one value.")
    if not all(isinstance(each, float) and 1e-300 < each < 1e300 for each in grid):
        return Axis(grid)
    return Axis(
        grid,
        (max(rounded(min(grid) / BEYOND_THE_GRID), parameter.minimum), rounded(max(grid) * BEYOND_THE_GRID)),
    )


def _log_range(parameter: Parameter, given: dict[str, Any]) -> Axis:
    """Its grid has a point for each decade, and at least three. Refinement stays within it."""
    check_keys(given, ["low", "high"], required=["low", "high"])
    if parameter.kind not in (int, float):
        raise InputError("it is no number, so it has no range. Give a value, or a list of values.")
    low, high = (parameter.checked(key, unquoted(given[key])) for key in ("low", "high"))
    if low is None or high is None or not 0 < low < high:
        raise InputError(f"low is {low} and high is {high}, but a log range needs 0 < low < high.")
    points = max(3, 1 + math.ceil(math.log10(high) - math.log10(low) - 1e-9))
    inner = [
        round(each) if parameter.kind is int else rounded(each)
        for each in np.geomspace(low, high, points)[1:-1]
    ]
    return Axis(sorted({low, high, *(each for each in inner if low < each < high)}), (low, high))
