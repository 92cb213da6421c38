"""NumPy's .npz files, in less time than NumPy takes. Nothing is ever pickled."""

import io
import zipfile
from functools import lru_cache
from typing import IO, Any

import numpy as np

_PREFIX = len(np.lib.format.magic(1, 0))  # then two bytes, with the length of the header


def pack(arrays: dict[str, Any]) -> bytes:
    """Light compression gains nearly all there is to gain, in a fifth of the time."""
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), version=(1, 0), allow_pickle=False)
    return content.getvalue()


def unpack(file: IO[bytes], *names: str) -> dict[str, np.ndarray]:
    """The arrays named, or all."""
    with zipfile.ZipFile(file) as archive:
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        return {name: _array(archive.read(members[name])) for name in members if name in names or not names}


def _array(content: bytes) -> np.ndarray:
    start = _PREFIX + 2 + int.from_bytes(content[_PREFIX : _PREFIX + 2], "little")
    shape, by_column, kind = _header(content[_PREFIX:start])
    return np.frombuffer(content, kind, offset=start).reshape(shape, order="F" if by_column else "C").copy()


@lru_cache(maxsize=1024)
def _header(text: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    """Parsing it costs more than all the rest of a small file, and a sweep's files share a few."""
    return np.lib.format.read_array_header_1_0(io.BytesIO(text))
