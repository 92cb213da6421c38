"""Reads and writes NumPy's .npz format, in which results are stored.

A sweep has thousands of small result files, and these functions are faster on them than
`np.savez_compressed` and `np.load`, which can open the same files. Nothing is ever pickled or unpickled.
"""

import io
import zipfile
from functools import lru_cache
from typing import IO, Any

import numpy as np

# An .npy file holds a magic string, two bytes with the length of the header, the header, and the data.
_MAGIC_LENGTH = len(np.lib.format.magic(1, 0))


def pack(arrays: dict[str, Any]) -> bytes:
    """Write arrays in the .npz format.

    It uses the lightest compression, which saves nearly as much space as the default in a fifth of the time.

    Args:
        arrays: The arrays by name. Anything that `np.asarray` takes will do, except Python objects.

    Returns:
        The bytes of the file.
    """
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(array), version=(1, 0), allow_pickle=False)
    return content.getvalue()


def unpack(file: IO[bytes], *names: str) -> dict[str, np.ndarray]:
    """Read arrays from an .npz file.

    Args:
        file: The file, opened in binary mode.
        *names: The arrays to read, or none to read all. A name that the file lacks is skipped.

    Returns:
        The arrays by name.
    """
    with zipfile.ZipFile(file) as archive:
        members = {member.removesuffix(".npy"): member for member in archive.namelist()}
        wanted = [name for name in members if name in names or not names]
        return {name: _read_array(archive.read(members[name])) for name in wanted}


def _read_array(content: bytes) -> np.ndarray:
    """The array in the bytes of one .npy file."""
    header_length = int.from_bytes(content[_MAGIC_LENGTH : _MAGIC_LENGTH + 2], "little")
    data_start = _MAGIC_LENGTH + 2 + header_length
    shape, fortran_order, dtype = _parse_header(content[_MAGIC_LENGTH:data_start])
    data = np.frombuffer(content, dtype, offset=data_start)
    return data.reshape(shape, order="F" if fortran_order else "C").copy()


@lru_cache(maxsize=1024)
def _parse_header(text: bytes) -> tuple[tuple[int, ...], bool, np.dtype]:
    """An .npy header's shape, Fortran order and dtype.

    It is cached because parsing takes longer than reading a small array, and a sweep's files share a few.
    """
    return np.lib.format.read_array_header_1_0(io.BytesIO(text))
