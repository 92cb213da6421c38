"""Importing a bundle, on any machine, and leaving no trace of it in the process."""

import os
import sys
import tempfile
import traceback
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from importlib import import_module
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType
from typing import Any

from exobench.errors import InputError, unknown
from sweeps.inputs.plugins.origins import is_own_module


@dataclass(frozen=True, kw_only=True)
class Bundle:
    """A user's code and data files, read into memory so that they can be sent to a worker."""

    files: dict[Path, bytes]  # by their paths on the machine that read the sweep file
    originals: dict[Path, Path]  # where those came from that belong to libraries elsewhere on the path
    modules: dict[str, Path]  # the file of each; the folder of a package with no __init__.py
    roots: list[Path]  # they go first on the path
    folder: Path  # the sweep file's, and the working folder of the plug-in's code
    not_copied: set[str]  # top-level modules that each node must have
    digest: str
    watched: frozenset[Path] = frozenset()
    entry: str = ""  # the module that holds the attribute
    attribute: str = ""
    held: Any = field(default=None, repr=False)  # or else an object of the calling program

    @contextmanager
    def unpacked(self) -> Iterator[Any]:
        """The named object, from a temporary copy: what runs is what was hashed."""
        with tempfile.TemporaryDirectory(prefix="exobench-") as scratch, self.unpacked_in(scratch) as found:
            yield found

    def unpacked_in(self, scratch: str | Path) -> Any:
        """A context in which the files are written to `scratch` and imported. It gives the named object."""
        root = os.path.commonpath([self.folder, *self.roots, *self.files])
        moved = {path: Path(scratch, path.relative_to(root)) for path in self._paths()}
        moved[self.folder].mkdir(parents=True, exist_ok=True)
        # A library may read more than we can tell. Where it is at hand and unchanged, it stays where it is.
        if all(_holds(original, self.files.get(path)) for path, original in self.originals.items()):
            places = moved | self.originals
        else:
            places = moved
        for path, content in self.files.items():
            moved[path].parent.mkdir(parents=True, exist_ok=True)
            moved[path].write_bytes(content)
        return self._imported(places, f"{scratch}/")

    def in_place(self) -> Any:
        """Like `unpacked_in`, but it imports the original files, so that a debugger shows them."""
        return self._imported({path: path for path in self._paths()} | self.originals, f"{self.folder}/")

    def _paths(self) -> set[Path]:
        return {self.folder, *self.roots, *self.files, *self.modules.values()}

    @contextmanager
    def _imported(self, places: dict[Path, Path], prefix: str) -> Iterator[Any]:
        own = {str(places[path]) for path in self.files}
        finder = _Finder({name: (places[at], self.files.get(at)) for name, at in self.modules.items()})
        roots = [str(places[root]) for root in self.roots]
        try:
            with (
                chdir(places[self.folder]),
                redirect_stdout(sys.stderr),
                _isolated(finder, roots, own, self.not_copied),
            ):
                yield (
                    _attribute(import_module(self.entry), self.attribute) if self.held is None else self.held
                )
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(_explained(error, own).replace(prefix, "")) from error


def _holds(path: Path, content: bytes | None) -> bool:
    try:
        return path.is_dir() if content is None else path.read_bytes() == content
    except OSError:
        return False


def _attribute(module: Any, name: str) -> Any:
    if not hasattr(module, name):
        here = [
            key for key, each in vars(module).items() if getattr(each, "__module__", "") == module.__name__
        ]
        raise unknown(f"name in {Path(module.__file__ or module.__name__).name}", name, here)
    return getattr(module, name)


class _Loader(SourceFileLoader):
    """Never from cached bytecode, which misses a quick edit of the same length."""

    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self.source = source

    def get_code(self, name: str) -> CodeType:
        try:
            return compile(self.source, self.path, "exec", dont_inherit=True)
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{Path(self.path).name} is not valid Python in UTF-8: {error}") from None


@dataclass
class _Finder:
    modules: dict[str, tuple[Path, bytes | None]]

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if name not in self.modules:
            return None
        place, source = self.modules[name]
        if source is not None:
            return spec_from_file_location(name, place, loader=_Loader(name, str(place), source))
        spec = ModuleSpec(name, None)
        spec.submodule_search_locations = [str(place)]
        return spec


@contextmanager
def _isolated(finder: _Finder, roots: list[str], own: set[str], not_copied: set[str]) -> Iterator[None]:
    """Two plug-ins may each have a helper of one name, and a user's `tracking` is not ours."""
    hidden = {name: each for name, each in sys.modules.copy().items() if _top(name) in finder.modules}
    for name in hidden:
        del sys.modules[name]
    path, wrote_bytecode, loaded = list(sys.path), sys.dont_write_bytecode, set(sys.modules)
    searched = set(sys.path_importer_cache)
    sys.path[:0], sys.dont_write_bytecode = roots, True
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
        sys.path[:], sys.dont_write_bytecode = path, wrote_bytecode
        for folder in set(sys.path_importer_cache) - searched:
            del sys.path_importer_cache[folder]
        _unload(set(sys.modules) - loaded, set(finder.modules), own, not_copied)
        sys.modules.update(hidden)


def _top(name: str) -> str:
    return name.partition(".")[0]


def _unload(names: set[str], known: set[str], own: set[str], not_copied: set[str]) -> None:
    """The user's among these modules. One that is no part of the bundle is not watched, which is said."""
    for name in sorted(names):
        if getattr(sys.modules[name], "__dict__", {}).get("__file__") in own:
            known.add(_top(name))
        elif _top(name) not in known | not_copied and is_own_module(name):
            known.add(_top(name))
            fix = f"Write `import {name}` somewhere in your code."
            print(
                f"Changes to the module {name} are not tracked, so stale results may be reused. {fix}",
                file=sys.stderr,
            )
    for name in names:
        if _top(name) in known:
            del sys.modules[name]


def _explained(error: BaseException, own: set[str]) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
    place = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: " if frames else ""
    cause = f"{place}{type(error).__name__}: {error}"
    if isinstance(error, FileNotFoundError):
        return f"{cause} To send a file with a learner, list it under `files:`."
    return cause
