"""Reading users' files, however they were saved, and saying where a mistake is."""

import codecs
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from exobench.errors import InputError

MEGABYTE = 2**20

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@contextmanager
def errors_prefixed(place: object) -> Iterator[None]:
    """Put `place` before the message of any mistake found inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def spelled(given: Any, valid: Iterable[Any]) -> Any:
    """The one valid name that differs from `given` only in letter case or spaces around it; else `given`."""
    if not isinstance(given, str):
        return given
    alike = {name for name in valid if str(name).casefold() == given.strip().casefold()}
    return alike.pop() if len(alike) == 1 else given


def read_bytes(path: Path, most_megabytes: int) -> bytes:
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
    """By its byte-order mark; else UTF-16 if every other byte is zero; else UTF-8.

    Bytes that are no UTF-8 are Windows-1252, so a file that two programs wrote to is read too.
    """
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    if not encoding and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
    with suppress(UnicodeDecodeError):
        text = content.decode(encoding) if encoding else content.decode(errors="exobench-windows-1252")
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a")  # DOS ends a file with Ctrl-Z
    raise InputError("this is not text in UTF-8, UTF-16 or Windows-1252. Save it as UTF-8.")
