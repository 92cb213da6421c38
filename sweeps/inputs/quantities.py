"""The whole numbers in a column's cells."""

import re
from collections.abc import Sequence
from decimal import Decimal

from exobench.errors import InputError
from sweeps.inputs.table import cleaned
from sweeps.inputs.xlsx_file import UNCALCULATED

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(r"-?\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?")
_AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.+)-")


def quantities(cells: Sequence[str], rows: Sequence[int], signed: bool) -> list[int | None]:
    """None for an empty cell. Each distinct text is read once: a long log has few."""
    texts = {cell: _with_plain_minus(cell) for cell in dict.fromkeys(cells) if cleaned(cell)}
    # 5.000 is five where a whole column is printed to three decimals. Elsewhere it may be five thousand.
    three_decimals = all(re.fullmatch(r"-?\d+[.,]000", text) for text in texts.values())
    three_decimals = three_decimals and sum(cell in texts for cell in cells) > 2
    values = {}
    for cell, text in texts.items():
        try:
            values[cell] = _quantity(text, three_decimals, signed)
        except ValueError as cause:
            raise refusal(rows[cells.index(cell)], cell, str(cause)) from None
    return list(map(values.get, cells))


def refusal(row: int, cell: str, cause: str) -> InputError:
    if cell == UNCALCULATED:
        return InputError(
            f"row {row}: the formula has no saved value, for it was never calculated. Open the file in a "
            "spreadsheet program, recalculate, and save it again."
        )
    return InputError(f"row {row}: {cleaned(cell)[:40]!r} is {cause}")


def _with_plain_minus(cell: str) -> str:
    text = cleaned(cell).replace("\u2212", "-")
    negative = _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _quantity(text: str, three_decimals: bool, signed: bool) -> int:
    fix = "Demand is a whole number, 0 or more; leave unknown ones empty."
    if _AMBIGUOUS.fullmatch(text) and not three_decimals:
        raise ValueError(
            "ambiguous: the mark may separate thousands or decimals. Write whole numbers, without marks."
        )
    digits = re.sub(r"[ '\u2019]", "", text) if _GROUPED.fullmatch(text) else text
    if not _NUMBER.fullmatch(digits) or len(digits) > 40:
        raise ValueError(f"not a number. {fix}")
    value = Decimal(digits.replace(",", "."))
    if value < 0 and not signed:
        raise ValueError(f"negative. {fix} To net returns within a day, add `sum_by: DATE_COLUMN`.")
    if abs(value - round(value)) > Decimal("1e-9"):  # a spreadsheet's arithmetic leaves such dust
        raise ValueError(f"fractional. {fix}")
    return round(value)
