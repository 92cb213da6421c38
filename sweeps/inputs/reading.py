"""Reading users' files, however they were saved, and saying where a mistake is."""

import codecs
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from exobench.errors import InputError

MEGABYTE = 2**20
MOST_UNPACKED_MEGABYTES = 250
UNCALCULATED = "#UNCALCULATED"  # the text of a spreadsheet's cell whose formula has no saved value

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def errors_prefixed(place: object) -> Iterator[None]:
    """Put `place`, such as a file or a key, before the message of any `InputError` in the `with` block."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def spelled(given: Any, valid: Iterable[Any]) -> Any:
    """Correct the letter case of a name, and drop the spaces around it.

    Args:
        given: The name as the user wrote it.
        valid: The names that exist.

    Returns:
        The valid name that matches, or `given` if none or several do.
    """
    if not isinstance(given, str):
        return given
    alike = {name for name in valid if str(name).casefold() == given.strip().casefold()}
    return alike.pop() if len(alike) == 1 else given


def cleaned(cell: str) -> str:
    """Return `cell` in Unicode's normal form, without invisible characters or surplus spaces."""
    return " ".join(re.sub("[\u200b\ufeff]", "", unicodedata.normalize("NFKC", cell)).split())


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    """Return the content of the file at `path`. One of more than `most_megabytes` is refused."""
    try:
        with path.open("rb") as file:
            content = file.read(most_megabytes * MEGABYTE + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"cannot read {path}: {cause}. Paths are relative to the sweep file.") from None
    if len(content) > most_megabytes * MEGABYTE:
        raise InputError(f"the file is larger than the limit of {most_megabytes} MB. Give a smaller one.")
    return content


def _as_windows_1252(error: Any) -> tuple[str, int]:
    return error.object[error.start : error.end].decode("cp1252"), error.end


codecs.register_error("exobench-windows-1252", _as_windows_1252)


def decoded(content: bytes) -> str:
    """Decode a text file whose encoding is unknown.

    A byte-order mark decides. Without one, it is UTF-16 if every other byte is zero, and otherwise UTF-8. Any
    bytes that are not valid UTF-8 are read as Windows-1252, so a file that two programs wrote to is read too.

    Args:
        content: The file's bytes.

    Returns:
        Its text.
    """
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), None)
    if not encoding and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        text = content.decode(encoding) if encoding else content.decode(errors="exobench-windows-1252")
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    raise InputError("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
