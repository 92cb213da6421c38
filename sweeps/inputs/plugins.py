"""A user's Python file, bundled with the modules and data that it names, so that it runs anywhere."""

import ast
import hashlib
import importlib.util
import os
import sys
import tempfile
import traceback
from collections.abc import Iterable, Iterator
from contextlib import chdir, contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from exobench.errors import InputError, unknown
from sweeps.inputs.reading import MEGABYTE, read_bytes
from sweeps.inputs.sources import Sources

MOST_MEGABYTES = 100
DATA_SUFFIXES = (".csv", ".tsv", ".xlsx", ".json", ".yaml", ".npy", ".npz", ".parquet")
_OUR_PACKAGES = ("exobench", "tracking", "sweeps")


@dataclass(frozen=True)
class Bundle:
    files: dict[Path, bytes]  # by their paths on the machine that read the sweep file
    entry: Path
    attribute: str
    folder: Path  # the sweep file's, and the working folder of the plug-in's code
    digest: str

    @contextmanager
    def unpacked(self) -> Iterator[Any]:
        """The named object, from a temporary copy: what runs is what was hashed."""
        root = os.path.commonpath([self.folder, *self.files])
        with tempfile.TemporaryDirectory(prefix="exobench-plugin-") as scratch:
            moved = {path: Path(scratch, path.relative_to(root)) for path in (*self.files, self.folder)}
            moved[self.folder].mkdir(parents=True, exist_ok=True)
            for path, content in self.files.items():
                moved[path].parent.mkdir(parents=True, exist_ok=True)
                moved[path].write_bytes(content)
            with self._imported(moved, f"{scratch}/") as found:
                yield found

    def in_place(self) -> Any:
        return self._imported({path: path for path in (*self.files, self.folder)}, f"{self.folder}/")

    @contextmanager
    def _imported(self, places: dict[Path, Path], prefix: str) -> Iterator[Any]:
        """Leaves no module behind, since two plug-ins may each have a helper of the same name."""
        entry, own = places[self.entry], {str(path) for path in places.values()}
        before = list(sys.path), sys.dont_write_bytecode, set(sys.modules)
        sys.path.insert(0, str(entry.parent))
        sys.dont_write_bytecode = True  # cached bytecode misses a quick edit of the same length
        try:
            with chdir(places[self.folder]), redirect_stdout(sys.stderr):
                spec = importlib.util.spec_from_file_location("exobench_plugin", entry)
                assert spec and spec.loader
                module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
                exec(compile(self.files[self.entry], entry, "exec"), vars(module))
                if not hasattr(module, self.attribute):
                    defined = [
                        n for n, v in vars(module).items() if getattr(v, "__module__", "") == spec.name
                    ]
                    raise unknown(f"name in {entry.name}", self.attribute, defined)
                yield getattr(module, self.attribute)
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(_explained(error, own).replace(prefix, "")) from None
        finally:
            sys.path[:], sys.dont_write_bytecode = before[:2]
            for name in set(sys.modules) - before[2]:
                origin = getattr(sys.modules[name], "__dict__", {})
                if origin.get("__file__") in own or (
                    origin.get("__file__", "") is None and _holds(origin, own)
                ):
                    del sys.modules[name]


def _holds(namespace_package: dict[str, Any], files: set[str]) -> bool:
    folders = getattr(namespace_package.get("__path__"), "_path", [])
    return any(file.startswith(f"{folder}/") for folder in folders for file in files)


def _explained(error: BaseException, own: set[str]) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in own]
    place = f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}: " if frames else ""
    cause = f"{place}{type(error).__name__}: {error}"
    if isinstance(error, FileNotFoundError):
        return f"{cause} To send a file with a learner, list it under `files:`."
    return cause


def is_plugin(reference: str) -> bool:
    return ":" in reference or reference.endswith(".py")


def bundle(
    reference: str, sources: Sources, texts: Iterable[str] = (), patterns: Iterable[str] = ()
) -> Bundle:
    """For "FILE.py:NAME". More files are named by `texts`, the plug-in's arguments, or match `patterns`."""
    name, _, attribute = reference.rpartition(":")
    if not name.endswith(".py") or not attribute.isidentifier():
        raise InputError(f"{reference!r} must be FILE.py:NAME, where NAME is defined in the file.")
    entry = sources.path(name)
    files, literals = _modules(entry)
    literals |= set(texts)
    data = _named_files({entry.parent, sources.folder}, literals)
    for pattern in patterns:
        matches = [] if pattern.startswith("/") or not pattern else list(sources.folder.glob(pattern))
        if not matches:
            raise InputError(f"files: nothing matches {pattern!r}. Give paths relative to the sweep file.")
        data |= {path for match in matches for path in (match, *match.rglob("*")) if path.is_file()}
    if sum(path.stat().st_size for path in data) > MOST_MEGABYTES * MEGABYTE:
        raise InputError(f"its files exceed the limit of {MOST_MEGABYTES} MB. Put large ones on every node.")
    files |= {Path(os.path.normpath(path)): read_bytes(path, MOST_MEGABYTES) for path in data}
    sources.keep(name, files)

    # Data at an absolute path cannot be moved to a worker, but a change to it must still be seen.
    fixed = {Path(text) for text in literals if text.startswith("/") and text.endswith(DATA_SUFFIXES)}
    hashes = [
        (os.path.relpath(path, entry.parent), hashlib.sha256(files[path]).hexdigest()) for path in files
    ]
    for path in filter(os.path.isfile, fixed):
        with path.open("rb") as file:
            hashes.append((str(path), hashlib.file_digest(file, "sha256").hexdigest()))
    digest = hashlib.sha256(repr((entry.name, attribute, sorted(hashes))).encode()).hexdigest()
    return Bundle(files, entry, attribute, sources.folder, digest)


def _modules(entry: Path) -> tuple[dict[Path, bytes], set[str]]:
    """The file and the local modules that it imports, at any depth; and the strings written in them."""
    files: dict[Path, bytes] = {}
    literals, waiting = set[str](), [entry]
    while waiting:
        if (path := waiting.pop()) in files:
            continue
        files[path] = read_bytes(path, MOST_MEGABYTES)
        try:
            nodes = list(ast.walk(ast.parse(files[path])))
        except (SyntaxError, ValueError) as error:
            raise InputError(f"{path.name} is not valid Python in UTF-8: {error}") from None
        literals |= {
            node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)
        }
        names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
        names += [
            node.module
            for node in nodes
            if isinstance(node, ast.ImportFrom) and node.module and not node.level
        ]
        for top in {name.partition(".")[0] for name in names} - set(_OUR_PACKAGES):
            waiting += [*entry.parent.glob(f"{top}.py"), *entry.parent.glob(f"{top}/**/*.py")]
    return files, literals


def _named_files(folders: set[Path], literals: set[str]) -> set[Path]:
    """The files that the strings name, alone or joined as in `HERE / "data" / "sales.csv"`."""
    names = [
        text for text in literals if 0 < len(text) < 250 and not text.startswith("/") and "\0" not in text
    ]
    found: set[Path] = set()
    for _ in range(3):
        paths = {Path(os.path.normpath(folder / name)) for folder in folders for name in names}
        found |= set(filter(os.path.isfile, paths))
        folders = set(filter(os.path.isdir, paths))
    return found
