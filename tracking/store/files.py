"""Writing files so that a crash or a full disk leaves the old ones whole, and naming them safely."""

import csv
import hashlib
import io
import json
import os
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from exobench import npz

PARTIAL = ".partial"


class StorageError(Exception):
    """The results folder cannot be written."""

    def __init__(self, path: Path, cause: OSError) -> None:
        fix = "Earlier results are whole. Make room or fix the permissions, then run the command again."
        super().__init__(f"cannot write {path}: {cause.strerror or cause}. {fix}")


def write(path: Path, content: bytes | str, synced: bool = True) -> None:
    """Atomically: readers see the old file or the new one. Unless `synced`, a power cut may damage it."""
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


def write_arrays(path: Path, arrays: dict[str, Any] | bytes) -> None:
    """An .npz file, which may be packed already. Its checksums reveal damage, so it needs no syncing."""
    write(path, arrays if isinstance(arrays, bytes) else npz.pack(arrays), synced=False)


def read_arrays(path: Path, *names: str) -> dict[str, np.ndarray]:
    """Those named, or all. Empty where the file is missing or damaged."""
    try:
        with path.open("rb") as file:
            return npz.unpack(file, *names)
    except Exception:  # zipfile, zlib and NumPy each have errors of their own
        return {}


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


def slug(name: str) -> str:
    """A file name for any text. A hash keeps apart the names that had to be changed."""
    plain = re.sub(r"[^a-z0-9_.-]+", "-", name.lower()).strip("-.")[:60]
    return plain if plain == name else f"{plain}-{digest(name)[:6]}".lstrip("-")


def csv_text(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows([_inert(cell) for cell in row] for row in (header, *rows))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """An apostrophe before what a spreadsheet would run as a formula."""
    formula = isinstance(cell, str) and re.match(r"\s*[=+\-@]", cell)
    return f"'{cell}" if formula and not re.fullmatch(r"-\d+\.?\d*(e[+-]?\d+)?", cell) else cell
