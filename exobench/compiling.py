"""The decorators that compile a kernel with Numba, and the disk cache for the compiled code.

Numba's own cache notices an edit only to the kernel's file, although it compiles imported constants and
functions into the kernel. It also numbers its files without a lock, so two processes can load each other's
code. Here a cache file's name holds a hash of all the source that the kernel uses, and a hash of the
processor and the argument types. A cache that is read-only, full or damaged only costs a compilation.

Importing this module imports Numba, which is slow. Import a module of kernels only when it is first needed.
"""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

inlined = numba.njit(inline="always", error_model="numpy")
"""The decorator for a small function that only kernels call. Its code is cached as part of theirs."""


def compiled(function: Callable[..., Any]) -> Any:
    """Compile `function` on its first call, and keep the machine code on disk. Use it as a decorator.

    Returns:
        Numba's dispatcher for the function. Division by zero follows NumPy, and raises nothing.
    """
    kernel = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # no cache folder can be written, or the source cannot be read
        kernel._cache = _KernelCache(function)
    return kernel


class _KernelCache(FunctionCache):
    """Numba's cache for one function, with our file names."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CacheFiles(Path(self.cache_path), function)

    @contextmanager
    def _guard_against_spurious_io_errors(self) -> Iterator[None]:
        with suppress(Exception):  # Numba loads and saves within this, and a damaged file can raise anything
            yield


class _CacheFiles:
    """The cache files of one function: an index and a data file for each of Numba's keys."""

    def __init__(self, folder: Path, function: Any) -> None:
        self._folder = folder
        name = function.__qualname__.replace("<locals>.", "").replace("<lambda>", "lambda")
        self._kernel = f"{Path(function.__code__.co_filename).stem}.{name}"
        self._source = _digest([_source_file(file).digest for file in source_files(function)])

    def _name(self, key: Any) -> str:
        """Numba's key holds the argument types, and the processor's name and features."""
        target = _digest((key, sys.implementation.cache_tag, numba.__version__))
        return f"{self._kernel}-{self._source}-{target}"

    def load(self, key: Any) -> Any:
        return IndexDataCacheFile(str(self._folder), self._name(key), self._source).load(key)

    def save(self, key: Any, code: Any) -> None:
        files = IndexDataCacheFile(str(self._folder), self._name(key), self._source)
        try:
            files.save(key, code)
        except Exception:  # the index may be damaged
            files.flush()
            files.save(key, code)
        for file in self._folder.glob(f"{self._kernel}-*.nb[ic]"):
            if self._source not in file.name:  # compiled from an older source
                file.unlink(missing_ok=True)


def _digest(value: Any) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def source_files(function: Any) -> list[Path]:
    """The files that can change the code compiled for `function`, in order of their paths.

    They are its own file, and each file of its top-level package that it takes a name from, directly or
    through other definitions. An import that only uncompiled code uses is not followed.
    """
    file = Path(function.__code__.co_filename)
    depth = function.__module__.count(".") + (file.name == "__init__.py")
    root = file.parents[min(depth, len(file.parents) - 1)]
    pending = [(file, function.__qualname__.partition(".")[0])]
    seen = set()
    while pending:
        if (item := pending.pop()) in seen:
            continue
        seen.add(item)
        file, name = item
        source = _source_file(file)
        pending += [(file, used) for used in source.names_used_by(name)]
        if name in source.imports:
            module, member = source.imports[name]
            module = resolve_name(module, ".".join(file.parent.relative_to(root).parts))
            if module.partition(".")[0] == function.__module__.partition(".")[0]:
                pending += _definitions(root.joinpath(*module.split(".")), member)
    return sorted({file for file, _ in seen})


def _definitions(module: Path, member: str) -> list[tuple[Path, str]]:
    """The files and names that `from module import member` may stand for. "*" is every name in a file."""
    if not module.is_dir():
        return [(module.with_suffix(".py"), member)]
    if _source_file(module / "__init__.py").binds(member):
        return [(module / "__init__.py", member)]
    if (module / f"{member}.py").is_file():
        return [(module / f"{member}.py", "*")]
    return [(file, "*") for file in module.rglob("*.py")]  # a subpackage, or a name that is loaded lazily


class _SourceFile:
    """What a file's top-level statements import and define, and the names that each of them uses."""

    def __init__(self, file: Path) -> None:
        content = file.read_bytes()
        self.digest = hashlib.sha256(content).hexdigest()
        self.imports: dict[str, tuple[str, str]] = {}  # from a local name to its module and member
        self._uses: dict[str, set[str]] = {}
        self._always_used: set[str] = set()
        for statement in ast.parse(content).body:
            self._read(statement)

    def _read(self, statement: ast.stmt) -> None:
        nodes = list(ast.walk(statement))
        for node in nodes:
            for alias in node.names if isinstance(node, ast.Import | ast.ImportFrom) else []:
                if isinstance(node, ast.ImportFrom):
                    module = "." * node.level + (node.module or "")
                    self.imports[alias.asname or alias.name] = module, alias.name
                else:
                    local = alias.asname or alias.name.partition(".")[0]
                    self.imports[local] = alias.name if alias.asname else local, "*"
        names = [node for node in nodes if isinstance(node, ast.Name)]
        used = {node.id for node in names}
        if isinstance(statement, ast.FunctionDef | ast.ClassDef):
            defined = [statement.name]
        else:
            defined = [node.id for node in names if isinstance(node.ctx, ast.Store)]
        for name in defined:
            self._uses.setdefault(name, set()).update(used)
        # A decorator, a call or a loop may register code with Numba, which no kernel then names.
        is_decorated = isinstance(statement, ast.FunctionDef) and statement.decorator_list
        if is_decorated or isinstance(statement, ast.Expr | ast.For):
            self._always_used |= used

    def binds(self, name: str) -> bool:
        return name in self._uses or name in self.imports

    def names_used_by(self, name: str) -> set[str]:
        if name == "*":
            return {*self._uses, *self.imports}
        return set(filter(self.binds, self._uses.get(name, set()) | self._always_used))


_source_file = cache(_SourceFile)  # read once, as Python reads a module once
