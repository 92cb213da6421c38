"""A column of demand records, from CSV, TSV or xlsx."""

import re
from decimal import Decimal
from typing import Any, NamedTuple

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.inputs.csv_and_xlsx import Column, cleaned

_TOTAL = re.compile(r"(?i)((grand|sub) ?)?(totals?|sum|summe|gesamt|totale|totaal|average|mean)\W*")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?")
_AMBIGUOUS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class History(NamedTuple):
    records: list[int]
    warnings: list[str]


def demands(column: Column) -> History:
    totals = [row for row, _, label in column if _TOTAL.fullmatch(label)]
    cells = [(row, cell) for row, cell, label in column if not _TOTAL.fullmatch(label)]
    empty = [row for row, cell in cells if not cleaned(cell)]
    filled = [(row, cell) for row, cell in cells if cleaned(cell)]
    if not filled:
        raise InputError("the column holds no numbers. Name one that has a demand in each row.")
    # 5.000 is five where a whole column is printed to three decimals. Elsewhere it may be five thousand.
    three_decimals = len(filled) > 2 and all(re.fullmatch(r"\d+[.,]000", cleaned(cell)) for _, cell in filled)
    records = [_demand(row, cell, three_decimals) for row, cell in filled]

    warnings = []
    if empty:
        rows = ", ".join(map(str, empty if len(empty) <= 5 else [*empty[:5], "..."]))
        warnings.append(f"skipped {counted(len(empty), 'empty cell')} (row {rows}).")
    warnings += [f"skipped row {row}, which is labelled as a total or a mean." for row in totals]
    if records[-1] == sum(records[:-1]) and sum(map(bool, records)) > 4:
        warnings.append(f"row {filled[-1][0]} is the sum of the others. If it is a total, delete it.")
    return History(records, warnings)


def _demand(row: int, cell: Any, three_decimals: bool) -> int:
    text = cleaned(cell).replace("\u2212", "-")

    def refused(
        cause: str, fix: str = "Demand is a whole number, 0 or more; leave unknown ones empty."
    ) -> InputError:
        return InputError(f"row {row}: {text[:40]!r} is {cause}. {fix}")

    if isinstance(cell, str) and _AMBIGUOUS.fullmatch(text) and not three_decimals:
        raise refused(
            "ambiguous: the mark may separate thousands or decimals", "Write whole numbers, without marks."
        )
    digits = re.sub(r"[ '\u2019]", "", text) if _GROUPED.fullmatch(text) else text
    if not _NUMBER.fullmatch(digits) or len(digits) > 40:
        raise refused("not a number")
    value = Decimal(digits.replace(",", "."))
    if value < 0:
        raise refused("negative")
    if abs(value - round(value)) > Decimal("1e-9"):  # a spreadsheet's arithmetic leaves such dust
        raise refused("fractional")
    return round(value)
