"""Opening a data file as a table. Its format is recognised from its content, never from its name."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import PurePosixPath
from typing import Any

from exobench.errors import InputError, unknown
from exobench.wording import some_of
from sweeps.inputs.csv_file import read_csv
from sweeps.inputs.parquet_file import read_parquet
from sweeps.inputs.reading import MEGABYTE, MOST_UNPACKED_MEGABYTES, spelled
from sweeps.inputs.table import Table
from sweeps.inputs.xlsx_file import read_xlsx

MOST_MEGABYTES = 100

# Each format is keyed by the bytes that its files begin with.
_ZIP = b"PK\x03\x04"
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel file. Save it as plain .xlsx or .csv",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it first",
    b"Rar!\x1a": "a RAR archive. Unpack it first",
    b"ARROW1": "an Arrow or Feather file. Save it as .parquet or .csv",
    b"SQLite format 3": "an SQLite database. Export the table as .csv",
}
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".parquet")


def open_table(content: bytes, column: str | None, sheet: str | None) -> Table:
    """Open a CSV, xlsx or Parquet file, which may be compressed or in a zip archive.

    Args:
        content: The file's bytes.
        column: The name of a column, by which the header is found. With None, the header must have a column
            for each period.
        sheet: The sheet of a workbook, or the file in a zip archive, if there are several.

    Returns:
        The header and the rows.
    """
    for start, opener in _COMPRESSED.items():
        if content.startswith(start):
            content = _unpack(partial(opener, io.BytesIO(content)))
    if content.startswith(_ZIP) and not _is_workbook(content):
        content, sheet = _file_in_zip(content, sheet)
    for start, cause in _NOT_READ.items():
        if content.startswith(start):
            raise InputError(f"this is {cause}.")
    if content[257:263] in (b"ustar\0", b"ustar ") and b"\0" in content[:257]:
        raise InputError("this is a tar archive. Unpack it first.")
    if content.startswith(_ZIP):
        return read_xlsx(content, column, sheet)
    if sheet is not None:
        raise InputError("this file has no sheets. Leave out `sheet`.")
    if content.startswith(b"PAR1") and b"\0" in content:
        return read_parquet(content, column)
    return read_csv(content, column)


def _unpack(open_stream: Callable[[], Any]) -> bytes:
    limit = MOST_UNPACKED_MEGABYTES * MEGABYTE
    try:
        with open_stream() as stream:
            content = stream.read(limit + 1)
    except (OSError, EOFError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"cannot be unpacked ({error}). Copy it again, or unpack it first.") from None
    if len(content) > limit:
        raise InputError(f"it unpacks to more than {MOST_UNPACKED_MEGABYTES} MB. Give a smaller file.")
    return content


def _is_workbook(content: bytes) -> bool:
    try:
        names = zipfile.ZipFile(io.BytesIO(content)).namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        raise InputError("this .xlsx or zip file is damaged or incomplete. Save or copy it again.") from None
    if "mimetype" in names:
        raise InputError("this is an OpenDocument file. Save it as .xlsx or .csv.")
    return "[Content_Types].xml" in names


def _file_in_zip(content: bytes, sheet: str | None) -> tuple[bytes, str | None]:
    """Return the archive's table, and `sheet` unless it was used to choose that table."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = [name for name in archive.namelist() if name[-1:] != "/" and PurePosixPath(name).name[:1] != "."]
    names = [name for name in names if name.lower().endswith(_TABLE_SUFFIXES)] or names
    if not names:
        raise InputError("this zip archive holds no file.")
    if spelled(sheet, names) in names:
        return _unpack(partial(archive.open, spelled(sheet, names))), None
    if len(names) == 1:
        return _unpack(partial(archive.open, names[0])), sheet
    if sheet is not None:
        raise unknown("file in the zip archive", sheet, names[:40])
    raise InputError(f"this zip archive holds {some_of(names, 6)}. Choose one with `sheet: NAME`.")
