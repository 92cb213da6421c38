"""Writing files so that a crash or a full disk leaves the old ones intact, and giving them safe names."""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from exobench import npz

PARTIAL = ".partial"  # ends the name of a file that is still being written


class StorageError(Exception):
    """The file or folder at `path` cannot be written, because of the system's error `cause`."""

    def __init__(self, path: Path, cause: OSError) -> None:
        fix = "Earlier results are whole. Make room or fix the permissions, then run the command again."
        super().__init__(f"cannot write {path}: {cause.strerror or cause}. {fix}")


def write(path: Path, content: bytes | str, synced: bool = True) -> None:
    """Write a file atomically, so that readers see either the old contents or the new.

    Args:
        path: The file. Its folder is created if need be.
        content: Bytes, or text to be written as UTF-8.
        synced: Whether to wait until it is on the disk. If not, a power cut may damage it.

    Raises:
        StorageError: If it cannot be written. The old file is then unchanged.
    """
    partial = path.with_name(f".{path.name}.{os.getpid()}{PARTIAL}")
    try:
        try:
            file = partial.open("wb")
        except FileNotFoundError:
            path.parent.mkdir(parents=True, exist_ok=True)
            file = partial.open("wb")
        with file:
            file.write(content.encode() if isinstance(content, str) else content)
            if synced:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise StorageError(path, error) from None


def set_aside(path: Path, label: str) -> Path:
    """Rename the file at `path` by adding `label`, and a number if that is taken. Return its new path."""
    names = (f"{path.name}.{label}{f'-{number}' if number > 1 else ''}" for number in count(1))
    target = next(each for each in map(path.with_name, names) if not each.exists())
    try:
        return path.rename(target)
    except OSError as error:
        raise StorageError(target, error) from None


def write_arrays(path: Path, arrays: dict[str, Any] | bytes) -> None:
    """Write `arrays` (by name, or already packed as bytes) to the .npz file at `path`.

    The file is not synced, since its checksums reveal any damage.
    """
    write(path, arrays if isinstance(arrays, bytes) else npz.pack(arrays), synced=False)


def read_arrays(path: Path, *names: str) -> dict[str, np.ndarray]:
    """Return the arrays `names`, or all, from the .npz file at `path`; none if it is missing or damaged."""
    try:
        with path.open("rb") as file:
            return npz.unpack(file, *names)
    except Exception:  # zipfile, zlib and NumPy each have errors of their own
        return {}


def digest(*parts: Any) -> str:
    """Return a hash of `parts`, which may be anything that JSON can hold, as 24 hexadecimal digits."""
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def slug(name: str) -> str:
    """Return a safe file name for `name`. If it had to be changed, a hash is added to keep it unique."""
    plain = re.sub(r"[^a-z0-9_.-]+", "-", name.lower()).strip("-.")[:60]
    return plain if plain == name else f"{plain}-{digest(name)[:6]}".lstrip("-")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return `header` and `rows` as CSV, in which no spreadsheet takes a user's text for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_escape_formula(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _escape_formula(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    formula = isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell)
    return f"'{cell}" if formula and not re.fullmatch(r"-\d+\.?\d*(e[+-]?\d+)?", cell) else cell
