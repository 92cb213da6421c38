"""Finding the user's modules that some code imports, at any depth, by reading and not by running it."""

import ast
import pkgutil
import re
import sys
from collections.abc import Iterable, Iterator
from importlib import invalidate_caches
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from typing import NamedTuple

from sweeps.inputs.plugins.origins import OUR_PACKAGES, is_own_path
from sweeps.inputs.reading import read_bytes

MOST_MEGABYTES = 100
IMPORTERS = {"import_module", "__import__", "iter_modules", "walk_packages"}


class Module(NamedTuple):
    """Where the code of a module or package is."""

    file: Path | None  # None for a package with no __init__.py
    folders: list[str]  # of a package

    def place(self, name: str) -> Path:
        """Its file, or else its folder, relative to the folder that it is imported from."""
        parts = name.split(".")
        if self.file is None:
            return Path(*parts)
        return Path(*(parts if self.folders else parts[:-1]), self.file.name)


def find_module(name: str, path: list[str]) -> Module | None:
    """A top-level module. A user's own `tracking` or `sweeps` is found wherever it stands on the path."""
    if name in OUR_PACKAGES:
        path = [folder for folder in path if not Path(folder, "exobench", "__init__.py").exists()]
    spec = PathFinder.find_spec(name, path)
    if not (spec and spec.origin) and name not in OUR_PACKAGES:  # some editable installs add a finder
        finders = [each for each in sys.meta_path if each is not PathFinder and hasattr(each, "find_spec")]
        spec = next(filter(None, (finder.find_spec(name, None) for finder in finders)), spec)
    return _module(spec)


def _module(spec: ModuleSpec | None) -> Module | None:
    if spec is None:
        return None
    file = Path(spec.origin).absolute() if spec.origin else None
    return Module(file, list(spec.submodule_search_locations or []))


def package_levels(source: bytes) -> int:
    """How far up a file's relative imports reach. One under `try` or `if` has a way to do without."""
    nodes = _syntax_nodes(source)
    guarded = {inner for node in nodes if isinstance(node, ast.Try | ast.If) for inner in ast.walk(node)}
    return max((node.level for node in set(nodes) - guarded if isinstance(node, ast.ImportFrom)), default=0)


def _syntax_nodes(source: bytes) -> list[ast.AST]:
    try:
        return list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # importing it will say so
        return []


class Survey:
    """Each import counts, also one inside a function or under a condition."""

    def __init__(self, path: list[str], texts: Iterable[str], beside: Path | None, subject: str = "") -> None:
        invalidate_caches()
        self.path = path
        self.texts = set(texts)  # the plug-in's arguments
        self.beside = beside  # packages in this folder are taken whole, on which released digests rest
        self.subject = subject  # a package that is followed even if it is installed
        self.modules: dict[str, Module] = {}
        self.files: dict[Path, bytes] = {}
        self.literals = set(self.texts)
        self.installed: set[str] = set()
        self._asked: set[str] = set()
        self._waiting: list[tuple[Path, str]] = []

    def follow(self, names: Iterable[str]) -> None:
        """Take in these modules, and all that they import. `package.*` is all of a package."""
        self._add_all(names)
        while self._waiting:
            self._read(*self._waiting.pop())

    def add(self, name: str, module: Module) -> None:
        """Record `module` under `name`, and queue its file to be searched for imports."""
        self._asked.add(name)
        self.modules[name] = module
        if module.file:
            self._waiting.append((module.file, name if module.folders else name.rpartition(".")[0]))

    def _add_all(self, names: Iterable[str]) -> None:
        for name in names:
            if name and name not in self._asked:
                self._asked.add(name)
                self._add_named(name)

    def _add_named(self, name: str) -> None:
        parent, _, last = name.rpartition(".")
        if not parent:
            self._add_top_level(name)
            return
        self._add_all([parent])
        folders = self.modules[parent].folders if parent in self.modules else []
        if last == "*":
            self._add_all(f"{parent}.{member.name}.*" for member in pkgutil.iter_modules(folders))
        elif module := _module(PathFinder.find_spec(last, folders)):
            self.add(name, module)

    def _add_top_level(self, name: str) -> None:
        if self.beside and name not in OUR_PACKAGES:
            files = [*self.beside.glob(f"{name}.py"), *self.beside.glob(f"{name}/**/*.py")]
            self._waiting += [(file, ".".join(file.parent.relative_to(self.beside).parts)) for file in files]
        if name in ("exobench", "__main__") or name in sys.stdlib_module_names:
            return
        if module := find_module(name, self.path):
            places = [module.file] if module.file else module.folders
            if name == self.subject or (places and all(map(is_own_path, places))):
                self.add(name, module)
            elif name not in OUR_PACKAGES:
                self.installed.add(name)

    def _read(self, file: Path, package: str) -> None:
        if file in self.files or file.suffix != ".py":
            return
        self.files[file] = read_bytes(file, MOST_MEGABYTES)
        nodes = _syntax_nodes(self.files[file])
        strings = {node.value for node in nodes if isinstance(node, ast.Constant)}
        literals = {text for text in strings if isinstance(text, str)}
        self.literals |= literals
        self._add_all(_imported(nodes, package))
        if any(getattr(node, "id", getattr(node, "attr", None)) in IMPORTERS for node in nodes):
            self._add_all(possibly_imported({package, *literals, *self.texts}))


def possibly_imported(texts: Iterable[str]) -> list[str]:
    """Code that works out what to import may import any module or package that its strings name."""
    names = (re.fullmatch(r"(\w+(?:\.\w+)*)\.?(?::\w*)?", text) for text in texts)
    return [f"{name[1]}.*" for name in names if name]


def _imported(nodes: list[ast.AST], package: str) -> Iterator[str]:
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            parents = package.split(".") if node.level else []
            parents = parents[: max(0, len(parents) + 1 - node.level)]
            if any(parents) or not node.level:
                source = ".".join(filter(None, [*parents, node.module]))
                yield from (f"{source}.{alias.name}" for alias in node.names)
