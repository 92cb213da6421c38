"""A user's states and actions as columns of numbers, and back again in the user's own form."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from exobench.dynamics import Quantity
from exobench.labels import Labels
from exobench.layouts import Layout, ListedLayout


def is_numeric(value: Any) -> bool:
    """Whether `value` is a number, or a tuple that holds only numbers and such tuples."""
    if isinstance(value, tuple):
        return len(value) > 0 and all(map(is_numeric, value))
    return isinstance(value, Real | np.bool_)


def leaves(example: Any, value: Any) -> list[Any]:
    """The innermost parts of `value`, in order.

    Raises ValueError or TypeError unless it is like `example`.
    """
    if not isinstance(example, tuple):
        return [value]
    return [leaf for like, part in zip(example, value, strict=True) for leaf in leaves(like, part)]


def _names(example: Any, name: str, is_outermost: bool = True) -> list[str]:
    if not isinstance(example, tuple):
        return [name]
    numbered = [f"{name}_{place + 1}" for place in range(len(example))]
    fields = [field if is_outermost else f"{name}_{field}" for field in getattr(example, "_fields", ())]
    parts = zip(example, fields or numbered, strict=True)
    return [each for part, field in parts for each in _names(part, field, is_outermost=False)]


@dataclass(frozen=True, eq=False)
class ShapedLayout(Layout):
    """Numbers or tuples of numbers that have the form of `example`, with its nesting and its named tuples."""

    example: Any

    @staticmethod
    def of(kind: str, example: Any) -> "ShapedLayout":
        """The layout of the states or actions (`kind`) that are like `example`."""
        whole = tuple(isinstance(leaf, Integral | np.bool_) for leaf in leaves(example, example))
        return ShapedLayout(kind, tuple(_names(example, kind)), whole, example)

    def to_arrays(self, rows: np.ndarray) -> Any:
        """Convert `rows[column, path]` to the form of the example, with an array `[path]` for each number."""
        return _shaped(self.example, iter(self._typed(rows)))

    def to_items(self, rows: np.ndarray) -> list[Any]:
        """Convert `rows[column, path]` to a list with an item like the example for each path."""
        return _items(self.example, (column.tolist() for column in self._typed(rows)))

    def from_arrays(self, given: Any, paths: int) -> np.ndarray:
        """The inverse of `to_arrays`, for so many `paths`.

        Raises ValueError or TypeError for another form.
        """
        columns = leaves(self.example, given)
        return super().from_arrays(columns[0] if len(columns) == 1 else columns, paths)

    def from_items(self, items: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The inverse of `to_items`. Raises ValueError or TypeError if one of `items` has another form."""
        is_nested = isinstance(self.example, tuple) and any(isinstance(part, tuple) for part in self.example)
        if is_nested and not isinstance(items, np.ndarray):
            items = [leaves(self.example, item) for item in items]
        return super().from_items(items)


def _shaped(example: Any, columns: Iterator[Any]) -> Any:
    if not isinstance(example, tuple):
        return next(columns)
    return getattr(example, "_make", tuple)([_shaped(part, columns) for part in example])


def _items(example: Any, columns: Iterator[list[Any]]) -> list[Any]:
    if not isinstance(example, tuple):
        return next(columns)
    rows = zip(*[_items(part, columns) for part in example], strict=True)
    return list(map(example._make, rows) if hasattr(example, "_make") else rows)


def as_quantities(actions: list[Any]) -> tuple[tuple[Quantity, ...], Layout]:
    """The columns and the layout of the listed `actions`.

    Evenly spaced numbers, and all combinations of such numbers, are amounts. Any other list has one column,
    which holds the place in the list.
    """
    if all(map(is_numeric, actions)):
        layout = ShapedLayout.of("action", actions[0])
        try:
            rows = layout.from_items(actions)
        except (TypeError, ValueError):
            rows = np.empty((0, 0))
        amounts = [np.unique(row) for row in rows]
        steps = [np.diff(each) if len(each) > 1 else np.ones(1) for each in amounts]
        is_even = all(np.allclose(each, each[0], rtol=1e-9, atol=0) for each in steps)
        if amounts and is_even and math.prod(map(len, amounts)) == len(set(actions)):
            columns = zip(layout.columns, amounts, steps, strict=True)
            return tuple(
                Quantity(name, *map(float, (v[0], v[-1], step[0]))) for name, v, step in columns
            ), layout
    return (Quantity("action", 0, len(actions) - 1),), ListedLayout.of("action", Labels(("action",), actions))
