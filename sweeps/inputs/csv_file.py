"""Reading a table from a text file, with commas, semicolons, tabs or bars between its cells."""

import csv
import io
from collections.abc import Iterator

from exobench.errors import InputError
from sweeps.inputs.reading import decoded
from sweeps.inputs.table import Row, Table, best_headers

DELIMITERS = ";\t,|"  # a lone column takes the first, which leaves a decimal comma alone


def read_csv(content: bytes, column: str | None) -> Table:
    """Read a text file with the separator that gives its header the most columns.

    Args:
        content: The file's bytes.
        column: The name of a column that it must have, or None if it has a column for each period.

    Returns:
        The table.
    """
    utf8 = decoded(content).encode()
    header, delimiter = best_headers({each: _rows(utf8, each) for each in DELIMITERS}, column)[0]
    return Table(header, _rows(utf8, delimiter))


def _rows(utf8: bytes, delimiter: str) -> Iterator[Row]:
    lines = io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    odd_quotes = utf8.count(b'"') % 2
    try:
        for row in reader:
            if odd_quotes and any(cell.count("\n") > 1 and cell.count(delimiter) > 1 for cell in row):
                raise csv.Error("a quote is never closed")
            yield row
    except csv.Error as error:
        raise InputError(f"cannot be read up to line {reader.line_num}: {error}. Check its quotes.") from None
