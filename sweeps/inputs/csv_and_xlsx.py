"""Finding a named column in a CSV, TSV or xlsx file. The format is told from the content."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from exobench.errors import InputError, unknown
from sweeps.inputs.reading import MEGABYTE, decoded

MOST_MEGABYTES = 50
MOST_UNPACKED_MEGABYTES = 250
HEADER_WITHIN = 50  # rows
DELIMITERS = ";\t,|"  # a lone column takes the first, which leaves a decimal comma alone

Column = list[tuple[int, Any, str]]  # the row's number, its cell, and the first filled cell before that


class Header(NamedTuple):
    filled: int
    row: int
    names: list[str]


def cleaned(cell: Any) -> str:
    text = unicodedata.normalize("NFKC", "" if cell is None else str(cell))
    return " ".join(re.sub("[\u200b\ufeff]", "", text).split())


def read_column(content: bytes, name: str, sheet: str | None = None) -> Column:
    if content.startswith(b"PK\x03\x04"):
        return _from_workbook(content, name, sheet)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old or encrypted Excel file. Save it as plain .xlsx or .csv.")
    if sheet is not None:
        raise InputError("a text file has no sheets. Leave out `sheet`.")
    text = decoded(content)
    header, delimiter = _best_header({each: _rows(text, each) for each in DELIMITERS}, name)[0]
    return _cells_below_header(header, name, _rows(text, delimiter), may_shift=True)


def _rows(text: str, delimiter: str) -> Iterator[list[str]]:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(
                cell.count("\n") > 1 and cell.count(delimiter) > 1 and text.count('"') % 2 for cell in row
            ):
                raise csv.Error("a quote is never closed")
            yield row
    except csv.Error as error:
        raise InputError(f"cannot be read up to line {reader.line_num}: {error}. Check its quotes.") from None


def _best_header(readings: dict[str, Iterable[Sequence[Any]]], name: str) -> list[tuple[Header, str]]:
    """For each reading of the file that has the name, its fullest row with it, the fullest of all first."""
    found, likeliest = [], Header(0, 0, [])
    for reading, rows in readings.items():
        top = [[cleaned(cell) for cell in row] for row in islice(rows, HEADER_WITHIN)]
        headers = [Header(sum(map(bool, names)), number, names) for number, names in enumerate(top, start=1)]
        likeliest = max([likeliest, *headers], key=lambda header: sum(n[:1].isalpha() for n in header.names))
        if named := [header for header in headers if _positions(header, name)]:
            found.append((max(named, key=lambda header: header.filled), reading))
    if not found:
        raise unknown("column", name, [each[:40] for each in likeliest.names if each][:40])
    return sorted(found, key=lambda each: -each[0].filled)


def _positions(header: Header, name: str) -> list[int]:
    return [index for index, each in enumerate(header.names) if each.casefold() == cleaned(name).casefold()]


def _cells_below_header(
    header: Header, name: str, rows: Iterable[Sequence[Any]], may_shift: bool = False
) -> Column:
    index, *others = _positions(header, name)
    if others:
        raise InputError(
            f"row {header.row}: {1 + len(others)} columns are called {name!r}. Rename all but one."
        )
    column = []
    for number, row in islice(enumerate(rows, start=1), header.row, None):
        if may_shift and any(map(cleaned, row[len(header.names) :])):
            raise InputError(
                f"row {number} has more cells than the header. Quote cells that hold the separator."
            )
        if header.filled == 1 or any(map(cleaned, row)):  # in a lone column, a blank row is an empty cell
            label = next(filter(None, map(cleaned, row[:index])), "")
            column.append((number, row[index] if index < len(row) else None, label))
    while header.filled == 1 and column and not cleaned(column[-1][1]):
        column.pop()
    return column


def _from_workbook(content: bytes, name: str, sheet: str | None) -> Column:
    import openpyxl  # slow to import

    def sheets(computed: bool) -> dict[str, Any]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=computed)
        for each in book.worksheets:
            each.reset_dimensions()  # some programs record wrong ones
        return {each.title: each for each in book.worksheets}

    try:
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(content)).infolist())
        if unpacked > MOST_UNPACKED_MEGABYTES * MEGABYTE:
            raise InputError(
                f"it unpacks to more than {MOST_UNPACKED_MEGABYTES} MB. Save the column as .csv."
            )
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            book = sheets(computed=True)
            if sheet is not None and sheet not in book:
                raise unknown("sheet", sheet, book)
            found = _best_header(
                {title: book[title].values for title in book if sheet in (None, title)}, name
            )
            if len(found) > 1:
                titles = ", ".join(title for _, title in found)
                raise InputError(f"the sheets {titles} all have a column {name!r}. Choose one with `sheet:`.")
            header, title = found[0]
            column = _cells_below_header(header, name, book[title].values)
            saved = {row for row, cell, _ in column if cell is not None}
            for row, cell, _ in _cells_below_header(header, name, sheets(computed=False)[title].values):
                # A formula that gives "" has no saved value either. One that cannot, was never computed.
                if row not in saved and str(cell).startswith("=") and '""' not in cell:
                    raise InputError(
                        f"row {row}: the formula has no saved value. Open the file and save it again."
                    )
            return column
    except InputError:
        raise
    except Exception as error:  # zipfile, XML and openpyxl each have errors of their own
        raise InputError(
            f"this is no readable .xlsx file ({error}). Save it again as .xlsx or .csv."
        ) from None
