"""Finding the data that a user's code reads."""

import os
from collections.abc import Iterable
from pathlib import Path

from exobench.errors import InputError

DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".yaml", ".npy", ".npz", ".parquet")


def named_files(folders: set[Path], literals: set[str]) -> set[Path]:
    """The files that the strings name, alone or joined as in `HERE / "data" / "sales.csv"`."""
    names = [
        text for text in literals if 0 < len(text) < 250 and not text.startswith("/") and "\0" not in text
    ]
    found: set[Path] = set()
    for _ in range(3):
        paths = {os.path.normpath(f"{folder}/{name}") for folder in folders for name in names}
        found |= set(map(Path, filter(os.path.isfile, paths)))
        folders = set(map(Path, filter(os.path.isdir, paths)))
    return found


def files_near(strings: set[str]) -> set[Path]:
    """Those named from a folder or a Python file that is among the strings, as `__file__` may be."""
    places = (Path(text) for text in strings if text.startswith("/") and len(text) > 1)
    folders = {place.parent if place.suffix == ".py" else place for place in places}
    return named_files(set(filter(os.path.isdir, folders)), strings)


def listed_files(folder: Path, patterns: Iterable[str]) -> set[Path]:
    """Those under `files:`."""
    found: set[Path] = set()
    for pattern in patterns:
        matches = [] if pattern.startswith("/") or not pattern else list(folder.glob(pattern))
        if not matches:
            raise InputError(f"files: nothing matches {pattern!r}. Give paths relative to the sweep file.")
        found |= {path for match in matches for path in (match, *match.rglob("*")) if path.is_file()}
    return {Path(os.path.normpath(path)) for path in found}


def absolute_files(strings: Iterable[str]) -> set[Path]:
    """Return the existing files that `strings` name by an absolute path, or by one that starts with ~."""
    names = (os.path.expanduser(text) for text in strings if "\0" not in text)  # noqa: PTH111 (Path may raise)
    return {Path(name) for name in names if name.startswith("/") and os.path.isfile(name)}  # noqa: PTH113


def absolute_data_files(literals: set[str]) -> set[Path]:
    """Return the data files that `literals`, the strings in some code, name by an absolute path.

    Only the usual suffixes of data count, because code also names its logs and the programs that it runs.
    """
    return absolute_files(text for text in literals if text.startswith("/") and text.endswith(DATA_SUFFIXES))
