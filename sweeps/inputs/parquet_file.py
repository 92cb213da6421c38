"""Reading a table from a Parquet file."""

import io
from collections.abc import Iterator
from typing import Any

from exobench.errors import InputError
from sweeps.inputs.table import Row, Table, best_headers

MOST_CELLS = 50_000_000


def read_parquet(content: bytes, column: str | None) -> Table:
    """Read a Parquet file as text cells.

    Args:
        content: The file's bytes.
        column: The name of a column that it must have, or None if it has a column for each period.

    Returns:
        The table. The names of the columns count as its first row.
    """
    import pyarrow.parquet  # slow to import

    try:
        file = pyarrow.parquet.ParquetFile(io.BytesIO(content))
    except (pyarrow.ArrowException, OSError) as error:
        raise _unreadable(error) from None
    if file.metadata.num_rows * file.metadata.num_columns > MOST_CELLS:
        raise InputError(f"it has more than {MOST_CELLS:,} cells. Save only the rows and columns you need.")
    header, _ = best_headers({"": _rows(file)}, column)[0]
    return Table(header, _rows(file), decimal="point")


def _unreadable(error: Exception) -> InputError:
    return InputError(f"this Parquet file cannot be read ({str(error).strip()}). Save or copy it again.")


def _rows(file: Any) -> Iterator[Row]:
    import pyarrow

    yield file.schema_arrow.names
    try:
        for batch in file.iter_batches(batch_size=5000):
            yield from map(list, zip(*map(_cells, batch.columns), strict=True))
    except (pyarrow.ArrowException, OSError) as error:
        raise _unreadable(error) from None


def _cells(column: Any) -> list[str]:
    """Convert a column to text, in which a missing value is an empty cell."""
    import pyarrow

    try:
        values = column.cast(pyarrow.string()).to_pylist()
    except pyarrow.ArrowException:  # lists and other nested values
        values = column.to_pylist()
    missing = (None, "nan") if pyarrow.types.is_floating(column.type) else (None,)
    return ["" if value in missing else str(value) for value in values]
