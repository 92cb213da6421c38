"""Reading a table from an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any

from exobench.errors import InputError, unknown
from sweeps.inputs.reading import MEGABYTE, MOST_UNPACKED_MEGABYTES, UNCALCULATED, spelled
from sweeps.inputs.table import Row, Table, best_headers

_FORMULA = re.compile(rb"[<:]f[ >]")
# Programs that write formulas without calculating them ask the next one to.
_CALCULATE_ON_OPENING = re.compile(rb"""fullCalcOnLoad=["'](1|true)""")


def read_xlsx(content: bytes, column: str | None, sheet: str | None) -> Table:
    """Read one sheet of a workbook as text cells.

    Args:
        content: The file's bytes.
        column: The name of a column that the sheet must have, or None if it has a column for each period.
        sheet: The sheet's name. It is needed only if several sheets have that column.

    Returns:
        The table. A cell whose formula was never calculated holds `UNCALCULATED`.
    """
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            return _table(content, column, sheet)
    except InputError:
        raise
    except Exception as error:  # zipfile, XML and openpyxl each have errors of their own
        raise InputError(
            f"this .xlsx file cannot be read ({error}). Save it again as .xlsx or .csv."
        ) from None


def _table(content: bytes, column: str | None, sheet: str | None) -> Table:
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED_MEGABYTES * MEGABYTE:
        raise InputError(f"it unpacks to more than {MOST_UNPACKED_MEGABYTES} MB. Save the sheet as .csv.")
    sheets = _sheets(content, formulas=False)
    if sheet is not None and (sheet := spelled(sheet, sheets)) not in sheets:
        raise unknown("sheet", sheet, sheets)
    found = best_headers({title: _rows(sheets[title]) for title in sheets if sheet in (None, title)}, column)
    if len(found) > 1:
        titles = ", ".join(title for _, title in found)
        what = repr(column) if column else "for each period"
        raise InputError(f"the sheets {titles} all have a column {what}. Choose one with `sheet:`.")
    header, title = found[0]
    rows = list(_rows(sheets[title]))

    def holds(pattern: re.Pattern[bytes], part: str) -> bool:
        return any(pattern.search(archive.read(name)) for name in archive.namelist() if part in name)

    if holds(_FORMULA, "sheet"):
        written = _rows(_sheets(content, formulas=True)[title])
        _mark_uncalculated(rows, written, header.row, holds(_CALCULATE_ON_OPENING, "workbook"))
    return Table(header, rows, is_sheet=True)


def _sheets(content: bytes, formulas: bool) -> dict[str, Any]:
    import openpyxl  # slow to import

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
    for each in book.worksheets:
        each.reset_dimensions()  # some programs record wrong ones
    return {each.title: each for each in book.worksheets}


def _rows(sheet: Any) -> Iterator[Row]:
    return (["" if cell is None else str(cell) for cell in row] for row in sheet.values)


def _mark_uncalculated(
    rows: list[Row], written: Iterable[Row], header_row: int, needs_calculation: bool
) -> None:
    """Mark the formulas with no true value. A program that does not calculate saves none, or 0 for all."""
    formulas: dict[int, list[tuple[Row, str]]] = {}
    for number, (row, as_written) in enumerate(zip(rows, written, strict=True), start=1):
        for index, formula in enumerate(as_written):
            if formula != row[index] and number > header_row:
                formulas.setdefault(index, []).append((row, formula))
    for index, cells in formulas.items():
        placeholders = needs_calculation and all(row[index] in ("", "0") for row, _ in cells)
        for row, formula in cells:
            if placeholders or (not row[index] and '""' not in formula):  # one that gives "" saves none
                row[index] = UNCALCULATED
