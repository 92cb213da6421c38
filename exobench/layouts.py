"""Conversion of states and actions between arrays and the problem's own terms.

A step function works on float arrays `[column, path]`. Users write a state or an action in the problem's own
terms: a number where there is one column, and else a named tuple such as `state(stock=3, in_transit_1=5)`.
"""

from collections import namedtuple
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np

from exobench.labels import Labels


@cache
def row_type(kind: str, columns: tuple[str, ...]) -> Any:
    """The named tuple class that is called `kind` and has these `columns`."""
    return namedtuple(kind, columns, rename=True)


@cache
def _kernels() -> Any:
    from exobench.simulated import kernels  # importing Numba is slow

    return kernels


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns of a state or an action that is made of numbers.

    Attributes:
        kind: "state" or "action".
        columns: The name of each column.
        whole: For each column, whether users get it as integers, as long as it holds whole numbers.
    """

    kind: str
    columns: tuple[str, ...]
    whole: tuple[bool, ...]

    def to_arrays(self, rows: np.ndarray) -> Any:
        """Convert `rows[column, path]` to one array `[path]`, or a named tuple of them. They are copies."""
        columns = self._typed(rows)
        return columns[0] if len(columns) == 1 else row_type(self.kind, self.columns)._make(columns)

    def to_items(self, rows: np.ndarray) -> list[Any]:
        """Convert `rows[column, path]` to a list with a number or a named tuple for each path."""
        columns = [column.tolist() for column in self._typed(rows)]
        if len(columns) == 1:
            return columns[0]
        return list(map(row_type(self.kind, self.columns), *columns))

    def to_table(self, rows: np.ndarray) -> np.ndarray:
        """Copy `rows[column, ...]` to an array `[...]` if there is one column, and else `[..., column]`."""
        table = np.stack(self._typed(rows.reshape(len(rows), -1)), axis=-1).reshape(*rows.shape[1:], -1)
        return table[..., 0] if len(rows) == 1 else table

    def from_arrays(self, given: Any, paths: int) -> np.ndarray:
        """The inverse of `to_arrays`, for so many `paths`. One number may stand for all of them.

        Raises:
            ValueError, TypeError: If `given` has another form.
        """
        if type(given) is np.ndarray and given.shape == (paths,) and len(self.columns) == 1:
            return given.astype(float)[None]  # the usual case, which a simulation meets in every period
        if given is None or isinstance(given, str):
            raise TypeError(given)
        columns = [given] if len(self.columns) == 1 else given
        if len(columns) != len(self.columns):
            raise ValueError(given)
        rows = np.empty((len(self.columns), paths))
        for row, column in zip(rows, columns, strict=True):
            row[:] = column
        return rows

    def from_items(self, items: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The inverse of `to_items`. Raises ValueError or TypeError if one of `items` has another form."""
        numbers = np.asarray(items)
        if numbers.dtype.kind not in "biuf":
            raise TypeError(items)
        return np.ascontiguousarray(numbers.reshape(len(items), len(self.columns)).T, dtype=float)

    def _typed(self, rows: np.ndarray) -> list[np.ndarray]:
        columns, is_exact = _kernels().as_integers(np.ascontiguousarray(rows, dtype=float))
        typed = list(columns)
        if all(self.whole) and all(is_exact.tolist()):
            return typed
        for column, (whole, exact) in enumerate(zip(self.whole, is_exact.tolist(), strict=True)):
            if not (whole and exact):
                values = rows[column].astype(float)
                is_large_whole = whole and (np.abs(values) < 2**63).all() and (values % 1 == 0).all()
                typed[column] = values.astype(np.int64) if is_large_whole else values
        return typed


@dataclass(frozen=True, eq=False)
class ListedLayout(Layout):
    """States or actions of any type, from a finite list. The one column holds the position in `labels`."""

    labels: Labels

    @staticmethod
    def of(kind: str, labels: Labels) -> "ListedLayout":
        """The layout of the states or actions (`kind`) that `labels` lists."""
        return ListedLayout(kind, (kind,), (True,), labels)

    @cached_property
    def _items(self) -> list[Any]:
        items = self.labels.plain()
        if len(self.labels.columns) == 1:
            return items
        named = row_type(self.kind, self.labels.columns)
        return [item if hasattr(item, "_fields") else named._make(item) for item in items]

    @cached_property
    def _numbers(self) -> dict[Any, int]:
        return {item: number for number, item in enumerate(self._items)}

    def to_arrays(self, rows: np.ndarray) -> Any:
        """Convert `rows[1, path]` to one array `[path]`, or to a tuple of them if the items are tuples."""
        items = self.to_items(rows)
        if not isinstance(items[0], tuple):
            return np.array(items)
        return getattr(items[0], "_make", tuple)(map(np.array, zip(*items, strict=True)))

    def to_items(self, rows: np.ndarray) -> list[Any]:
        """Convert `rows[1, path]` to a list with the item of each path."""
        items = self._items
        return [items[number] for number in rows[0].astype(int).tolist()]

    def to_table(self, rows: np.ndarray) -> np.ndarray:
        """Convert `rows[1, ...]` to an array `[...]` of the items."""
        return np.fromiter(self.to_items(rows.reshape(1, -1)), dtype=object).reshape(rows.shape[1:])

    def from_arrays(self, given: Any, paths: int) -> np.ndarray:
        """The inverse of `to_arrays`, for so many `paths`. Raises ValueError for an unlisted item."""
        if not isinstance(self._items[0], tuple):
            return self.from_items(np.broadcast_to(given, paths).tolist())
        columns = [np.broadcast_to(column, paths).tolist() for column in given]
        return self.from_items(list(zip(*columns, strict=True)))

    def from_items(self, items: Sequence[Any] | np.ndarray) -> np.ndarray:
        """The inverse of `to_items`. Raises ValueError or TypeError if one of `items` is not listed."""
        try:
            return np.array([[self._numbers[_hashable(item)] for item in items]], dtype=float)
        except KeyError as error:
            raise ValueError(*error.args) from None

    def __getstate__(self) -> dict[str, Any]:
        # The cached named tuples have a class that no other process could import.
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}


def _hashable(item: Any) -> Any:
    if isinstance(item, list | np.ndarray):
        return tuple(item) if np.ndim(item) else np.asarray(item).item()
    return item
