"""`where`: the rows whose cells have given values."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from exobench.errors import InputError, unknown
from exobench.wording import counted
from sweeps.inputs.quantities import refusal
from sweeps.inputs.table import Header, cleaned
from sweeps.inputs.xlsx_file import UNCALCULATED


class Condition:
    """A column holds one of some values. Letter case and spaces do not matter, and 2 is 02 and 2.0."""

    def __init__(self, header: Header, column: str, values: Any) -> None:
        values = values if isinstance(values, list) else [values]
        if not values or not all(isinstance(each, str | int | float) for each in values):
            raise InputError(f"where: {column} must be given a value, or a list of values.")
        self.column, self.index = column, header.position(column)
        self.wanted = {_plain(str(each)): each for each in values}
        self.seen = Counter[str]()
        self.taken: set[str] = set()

    def matches(self, numbers: list[int], cells: Sequence[str]) -> list[bool]:
        if UNCALCULATED in cells:
            raise refusal(numbers[cells.index(UNCALCULATED)], UNCALCULATED, "")
        self.taken |= {cell for cell in set(cells) if cell not in self.seen and _plain(cell) in self.wanted}
        self.seen.update(cells)
        return [cell in self.taken for cell in cells]

    def require_every_value(self) -> None:
        """Once all rows are seen."""
        seen = {_plain(cell): cleaned(cell)[:40] for cell in reversed(self.seen)}
        for plain, value in self.wanted.items():
            if plain not in seen:
                alike = sorted(filter(None, seen.values()), key=lambda cell: cell[:1].casefold() != plain[:1])
                raise unknown(self.column, value, alike[:20])

    def warnings(self) -> list[str]:
        """Of the rows left out that may have been meant."""
        meant = {_letters(each) for each in self.wanted} | {""}
        return [
            f"left out {counted(count, 'row')} whose {self.column} is "
            f"{repr(cell) if cleaned(cell) else 'empty'}."
            for cell, count in self.seen.items()
            if cell not in self.taken and _letters(cell) in meant
        ]


def _plain(cell: str) -> str:
    text = cleaned(cell).casefold().removesuffix(" 00:00:00")
    if re.fullmatch(r"\d([.,]\d+)?e\+\d\d?", text):  # only with the sign, since 2E5 may be a code
        text = f"{Decimal(text.replace(',', '.')):f}"
    whole = re.fullmatch(r"0*(\d+)([.,]0+)?", text)
    return whole[1] if whole else text


def _letters(text: str) -> str:
    """Without accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", text)).casefold()
