"""Looking up a number for each item, such as its cost, in a column of a table."""

from collections.abc import Sequence
from typing import Any

from exobench.errors import InputError
from exobench.wording import some_of
from sweeps.inputs.formats import open_table
from sweeps.inputs.quantities import DecimalMark, NumberFormat, quantities
from sweeps.inputs.row_filter import comparable, group_by, select
from sweeps.inputs.rows import load_rows


def read_item_values(
    content: bytes,
    column: str,
    key: Sequence[str],
    items: Sequence[str],
    where: dict[Any, Any] | None = None,
    sheet: str | None = None,
    decimal: DecimalMark | None = None,
) -> dict[str, float]:
    """Look up one number for each item. An item's rows must all agree, and empty cells are ignored.

    Args:
        content: The file's bytes.
        column: The column of numbers.
        key: The columns that name a row's item. With none, all chosen rows belong to every item.
        items: The items, named as `row_filter.group_by` names them.
        where: The value, or list of values, that each of some columns must have in a chosen row.
        sheet: The sheet of a workbook, or the file in a zip archive.
        decimal: The decimal mark, where the numbers leave it in doubt.

    Returns:
        The number for each of `items`.
    """
    table = open_table(content, column, sheet)
    position = table.header.position(column)
    wanted = [position, *table.header.find_all([*key, *map(str, where or {})])]
    rows = load_rows(table, wanted, labels=range(position), first_label=True)
    chosen = [index for index in select(rows, where).indices if rows.columns[position][index].strip()]
    named = [
        index for index in chosen if all(rows.columns[at][index].strip() for at in rows.header.find_all(key))
    ]
    groups = {_comparable_item(item): indices for item, indices in group_by(rows, key, named).items()}
    indices_of = {item: groups.get(_comparable_item(item) if key else "", []) for item in items}
    if absent := [item for item in items if not indices_of[item]]:
        under = f" under {', '.join(key)}" if key else ""
        raise InputError(f"no chosen row gives {column} for {some_of(absent)}{under}. Add one for each item.")

    needed = sorted({index for indices in indices_of.values() for index in indices})
    numbers = NumberFormat(True, True, decimal or rows.decimal, "Give plain numbers, without a currency.")
    values = dict(
        zip(needed, quantities(rows.cells(position, needed), rows.numbers_of(needed), numbers), strict=True)
    )
    for item, (first, *others) in indices_of.items():
        if other := next((index for index in others if values[index] != values[first]), None):
            raise InputError(
                f"rows {rows.numbers[first]} and {rows.numbers[other]} give {item} different values of "
                f"{column}: {values[first]} and {values[other]}. Choose one with `where`."
            )
    return {item: float(values[indices[0]] or 0) for item, indices in indices_of.items()}


def _comparable_item(item: str) -> str:
    return "/".join(map(comparable, item.split("/")))
