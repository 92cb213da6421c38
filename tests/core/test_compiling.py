"""The cache of compiled kernels never serves code of another source, processor or signature."""

import errno
import os
import subprocess
import sys

import numba
import pytest

from exobench.compiling import compiled, source_files
from tests.commands import ROOT

PACKAGE = {
    "__init__.py": "",
    "base.py": "BASE = 1",
    "constants.py": "from .base import BASE\nSCALE = 10 * BASE",
    "helpers.py": "from exobench.compiling import inlined\n@inlined\ndef shift(x):\n    return x + 2",
    "unused.py": "LABEL = 'a'",
    "kernel.py": """
from exobench.compiling import compiled
from shop import helpers
from shop.constants import SCALE
from shop.unused import LABEL

@compiled
def kernel(x):
    return SCALE * helpers.shift(x)

def label():
    return LABEL
""",
}


@pytest.fixture
def run_kernel(tmp_path):
    """Gives kernel(1) from a new process, and whether its code came from the cache."""
    (tmp_path / "shop").mkdir()
    for name, text in PACKAGE.items():
        (tmp_path / "shop" / name).write_text(text)

    def run(**variables):
        program = "from shop.kernel import kernel; print(kernel(1), len(kernel.stats.cache_hits))"
        env = os.environ | {"PYTHONPATH": str(ROOT), "NUMBA_CACHE_DIR": str(tmp_path / "cache")} | variables
        printed = subprocess.check_output([sys.executable, "-B", "-c", program], cwd=tmp_path, env=env)
        value, hits = map(int, printed.split())
        return value, bool(hits)

    return run


def test_a_kernel_is_compiled_again_for_another_source_or_processor_only(run_kernel, tmp_path):
    assert run_kernel() == (30, False)
    (tmp_path / "shop/base.py").write_text("BASE = 2")
    assert run_kernel() == (60, False)
    (tmp_path / "shop/helpers.py").write_text(PACKAGE["helpers.py"].replace("+ 2", "+ 3"))
    assert run_kernel() == (80, False)
    assert run_kernel(NUMBA_CPU_NAME="generic") == (80, False)
    assert len(list(tmp_path.rglob("*.nbi"))) == 2  # the processors share no index, and older code is gone
    (tmp_path / "shop/unused.py").write_text("LABEL = 'b'")
    assert run_kernel() == (80, True)


def test_a_built_in_kernel_depends_on_the_files_of_its_constants_and_operators():
    from exobench.tabular import kernels

    files = {file.relative_to(ROOT).as_posix() for file in source_files(kernels.backward_pass.py_func)}
    expected = {f"exobench/tabular/kernels/{name}.py" for name in ("planning", "simd", "__init__")}
    assert files >= expected | {"exobench/compiling.py"}


def test_a_kernel_runs_with_a_cache_that_is_damaged_full_or_missing(tmp_path, monkeypatch):
    def double(number):
        return 2 * number

    def is_loaded_from_cache():
        kernel = compiled(double)
        assert kernel(21) == 42
        return bool(kernel.stats.cache_hits)

    def no_space(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert [is_loaded_from_cache() for _ in range(2)] == [False, True]
    for pattern in "*.nbi", "*.nbc":
        (file,) = tmp_path.rglob(pattern)
        file.write_bytes(file.read_bytes()[:30])
        assert [is_loaded_from_cache() for _ in range(2)] == [False, True]

    next(tmp_path.rglob("*.nbc")).unlink()
    monkeypatch.setattr(numba.core.caching.IndexDataCacheFile, "_save_data", no_space)
    assert [is_loaded_from_cache() for _ in range(2)] == [False, False]
    monkeypatch.setattr(numba.core.caching._CacheLocator, "ensure_cache_path", no_space)
    assert not is_loaded_from_cache()
