"""Numba's disk cache, made optional: kernels compile without one that is read-only, full or damaged."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache


class _ForgivingCache(FunctionCache):
    @contextmanager
    def _guard_against_spurious_io_errors(self) -> Iterator[None]:
        """Numba loads and saves within this."""
        try:
            yield
        except Exception:  # a damaged file can raise anything
            # The index may be what is damaged, or may now point at the code of an older source.
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()


def cached(kernel: Any) -> Any:
    with suppress(RuntimeError, OSError):  # no folder can be written
        kernel._cache = _ForgivingCache(getattr(kernel, "py_func", kernel))  # which NUMBA_DISABLE_JIT omits
    return kernel
