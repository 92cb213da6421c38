"""Reading the numbers in a column's cells, whichever marks they use for decimals and thousands."""

import re
from collections.abc import Collection, Sequence
from decimal import Decimal
from typing import Literal, NamedTuple

from exobench.errors import InputError
from sweeps.inputs.reading import UNCALCULATED, cleaned

Quantity = int | Decimal  # exact, so that a sum does not depend on the order of the rows
DecimalMark = Literal["point", "comma"]

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d{1,2})?", re.ASCII)
_SPACED = re.compile(r"-?\d{1,3}([ '\u2019]\d{3})+([.,]\d+)?")
_GROUPED = {  # by the decimal mark
    "point": re.compile(r"-?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    "comma": re.compile(r"-?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_AMBIGUOUS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
_ACCOUNTANTS_MINUS = re.compile(r"\((.+)\)|(.+)-")


class NumberFormat(NamedTuple):
    """Which numbers a column may hold.

    Attributes:
        signed: Whether they may be negative.
        fractions: Whether they may be fractional.
        decimal: The decimal mark, or None to tell it from the column.
        advice: The sentence that ends the message about a cell that is not a number.
    """

    signed: bool
    fractions: bool
    decimal: DecimalMark | None = None
    advice: str = "Demand is a number, 0 or more; leave unknown ones empty."


def quantities(
    cells: Sequence[str], row_numbers: Sequence[int], numbers: NumberFormat
) -> list[Quantity | None]:
    """Read a column of numbers.

    Args:
        cells: The cells.
        row_numbers: The row of each, for messages.
        numbers: Which numbers are allowed.

    Returns:
        The value of each cell, or None if it is empty.
    """
    # Each distinct text is read once, and a long log has few.
    texts = {cell: _with_plain_minus(cell) for cell in dict.fromkeys(cells) if cleaned(cell)}
    decimal = numbers.decimal or _decimal_mark(texts.values())
    # 5.000 is five where a whole column is printed to three decimals. Elsewhere it may be five thousand.
    three_decimals = all(re.fullmatch(r"-?\d+[.,]000", text) for text in texts.values())
    three_decimals = three_decimals and sum(cell in texts for cell in cells) > 2
    values = {}
    for cell, text in texts.items():
        try:
            if _AMBIGUOUS.fullmatch(text) and not (decimal or three_decimals):
                raise ValueError(
                    "ambiguous: the mark may separate thousands or decimals. Say which mark stands before "
                    "decimals in this file, with `decimal: point` or `decimal: comma`."
                )
            values[cell] = _quantity(text, decimal, numbers)
        except ValueError as cause:
            raise refusal(row_numbers[cells.index(cell)], cell, str(cause)) from None
    return list(map(values.get, cells))


def is_number(cell: str) -> bool:
    """Return whether `cell` holds a number, in any of the forms that `quantities` reads."""
    text = _with_plain_minus(cell)
    return any(pattern.fullmatch(text) for pattern in (_NUMBER, _SPACED, *_GROUPED.values()))


def refusal(row: int, cell: str, cause: str) -> InputError:
    """Return the error "row `row`: `cell` is `cause`", or the one for a formula that has no value."""
    if cell == UNCALCULATED:
        return InputError(
            f"row {row}: the formula has no saved value, because it was never calculated. Open the file in a "
            "spreadsheet program, recalculate, and save it again."
        )
    return InputError(f"row {row}: {cleaned(cell)[:40]!r} is {cause}")


def _with_plain_minus(cell: str) -> str:
    text = cleaned(cell).replace("\u2212", "-")
    negative = _ACCOUNTANTS_MINUS.fullmatch(text)
    return f"-{negative[1] or negative[2]}" if negative else text


def _decimal_mark(texts: Collection[str]) -> DecimalMark | None:
    """Tell the mark from the numbers that can be read in only one way, such as 19.6 and 1,234,567."""
    marks: set[DecimalMark] = set()
    for text in texts:
        if _AMBIGUOUS.fullmatch(text) or not re.search("[.,]", text):
            continue
        if _NUMBER.fullmatch(text) or _SPACED.fullmatch(text):
            marks.add("point" if "." in text else "comma")
        elif _GROUPED["point"].fullmatch(text):
            marks.add("point")
        elif _GROUPED["comma"].fullmatch(text):
            marks.add("comma")
    return marks.pop() if len(marks) == 1 else None


def _quantity(text: str, decimal: DecimalMark | None, numbers: NumberFormat) -> Quantity:
    if _SPACED.fullmatch(text):
        text = re.sub(r"[ '\u2019]", "", text)
    elif decimal and _GROUPED[decimal].fullmatch(text):
        text = text.replace("," if decimal == "point" else ".", "")
    if not _NUMBER.fullmatch(text) or len(text) > 40:
        raise ValueError(f"not a number. {numbers.advice}")
    value = Decimal(text.replace(",", "."))
    if value < 0 and not numbers.signed:
        raise ValueError(
            f"negative. {numbers.advice} To net returns within a day, add `sum_by: DATE_COLUMN`."
        )
    if abs(value - round(value)) <= Decimal("1e-9"):  # a spreadsheet's arithmetic leaves rounding errors
        return round(value)
    if not numbers.fractions:
        raise ValueError(
            "fractional. To round each record to a whole number, add `unit: 1`, or a larger pack."
        )
    return value
