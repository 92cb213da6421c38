"""`where`: choosing the rows whose cells have given values."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import compress
from typing import Any, NamedTuple

from exobench.errors import InputError, unknown
from exobench.wording import counted
from sweeps.inputs.quantities import refusal
from sweeps.inputs.reading import UNCALCULATED, cleaned
from sweeps.inputs.rows import Rows


class Condition:
    """The condition that a column holds one of some values. A value that no row has is refused.

    Args:
        rows: The table's rows.
        column: The column's name.
        values: A value, or a list of values. They are compared as `comparable` makes them.

    Attributes:
        position: The column's position.
        is_met: Whether each row meets the condition.
    """

    def __init__(self, rows: Rows, column: str, values: Any) -> None:
        values = values if isinstance(values, list) else [values]
        if not values or not all(isinstance(each, str | int | float) for each in values):
            raise InputError(f"where: {column} must be given a value, or a list of values.")
        self.column = column
        self.position = rows.header.position(column)
        cells = rows.columns[self.position]
        self._counts = Counter(cells)
        if UNCALCULATED in self._counts:
            raise refusal(rows.numbers[cells.index(UNCALCULATED)], UNCALCULATED, "")
        self._wanted = {comparable(str(each)): each for each in values}
        self._taken = {cell for cell in self._counts if comparable(cell) in self._wanted}
        self._require_every_value()
        self.is_met = list(map(self._taken.__contains__, cells))

    def _require_every_value(self) -> None:
        present = {comparable(cell): cleaned(cell)[:40] for cell in reversed(self._counts)}
        for text, value in self._wanted.items():
            if text not in present:
                alike = sorted(
                    filter(None, present.values()), key=lambda cell: cell[:1].casefold() != text[:1]
                )
                raise unknown(self.column, value, alike[:20])

    def warnings(self) -> list[str]:
        """Return warnings about the rows that were left out but may have been meant."""
        meant = {_letters(each) for each in self._wanted} | {""}
        return [
            f"left out {counted(count, 'row')} whose {self.column} is "
            f"{repr(cell) if cleaned(cell) else 'empty'}."
            for cell, count in self._counts.items()
            if cell not in self._taken and _letters(cell) in meant
        ]


class Selection(NamedTuple):
    """The indices of the rows that `where` chooses, and its conditions."""

    indices: list[int]
    conditions: list[Condition]

    def warnings(self) -> list[str]:
        """Return the warnings of all the conditions."""
        return [warning for condition in self.conditions for warning in condition.warnings()]


def select(rows: Rows, where: dict[Any, Any] | None) -> Selection:
    """Choose the rows that meet every condition.

    Args:
        rows: The table's rows.
        where: A value, or a list of values, for each of some columns. None chooses every row.

    Returns:
        The chosen rows.
    """
    conditions = [Condition(rows, str(column), values) for column, values in (where or {}).items()]
    indices = list(range(len(rows.numbers)))
    for condition in conditions:
        indices = list(compress(indices, map(condition.is_met.__getitem__, indices)))
    if conditions and not indices:
        raise InputError("no row meets all of `where` at once. Give fewer conditions.")
    return Selection(indices, conditions)


def comparable(cell: str) -> str:
    """Return `cell` in a form in which letter case and spaces do not matter, and 2 equals 02 and 2.0."""
    text = re.sub(r" 00:00:00(\.0+)?$", "", cleaned(cell).casefold())
    if re.fullmatch(r"\d([.,]\d+)?e\+\d\d?", text):  # only with the sign, since 2E5 may be a code
        text = f"{Decimal(text.replace(',', '.')):f}"
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", text)
    return whole[1] if whole else text


def _letters(text: str) -> str:
    """Remove accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text)).casefold()


def group_by(rows: Rows, columns: Sequence[str], indices: Sequence[int]) -> dict[str, list[int]]:
    """Group rows by item. Two cells name the same item if `where` would take them for the same.

    Args:
        rows: The table's rows.
        columns: The columns that together name an item.
        indices: The rows to group.

    Returns:
        The indices of each item's rows. An item is named by its first row's cells, joined by "/".
    """
    cells = [rows.columns[position] for position in rows.header.find_all(columns)]
    names: dict[tuple[str, ...], str] = {}  # by the cells as they are written
    first_names: dict[tuple[str, ...], str] = {}  # by the cells in comparable form
    groups: dict[str, list[int]] = {}
    for index in indices:
        written = tuple(column[index] for column in cells)
        if written not in names:
            if not all(map(cleaned, written)) or UNCALCULATED in written:
                cell = UNCALCULATED if UNCALCULATED in written else ""
                raise refusal(rows.numbers[index], cell, f"not an item. Fill in {', '.join(columns)}.")
            name = "/".join(map(cleaned, written))
            names[written] = first_names.setdefault(tuple(map(comparable, written)), name)
        groups.setdefault(names[written], []).append(index)
    return groups
