"""From a reference or a class to a bundle: where its code is, what goes with it, and its digest."""

import dataclasses
import hashlib
import io
import os
import sys
from collections.abc import Iterable
from contextlib import redirect_stderr, suppress
from pathlib import Path
from typing import Any

from exobench.errors import InputError
from sweeps.inputs.plugins.data_files import (
    absolute_data_files,
    absolute_files,
    files_near,
    listed_files,
    named_files,
)
from sweeps.inputs.plugins.imports import (
    IMPORTERS,
    MOST_MEGABYTES,
    Module,
    Survey,
    find_module,
    package_levels,
    possibly_imported,
)
from sweeps.inputs.plugins.layout import LIBRARIES, lay_out
from sweeps.inputs.plugins.loading import Bundle
from sweeps.inputs.plugins.origins import is_own_module, is_own_path
from sweeps.inputs.reading import read_bytes
from sweeps.inputs.sources import Sources


def is_plugin(reference: str) -> bool:
    """Whether `reference` names a user's code, and not something built in."""
    return ":" in reference or reference.endswith(".py")


@dataclasses.dataclass
class _Start:
    """Where the search for a plug-in's files begins."""

    label: str  # for the digest
    home: Path  # paths in the digest are relative to it
    roots: list[Path]
    imports: list[str]  # the first is the entry
    loose: Path | None = None  # the entry, if it is a file and no member of a package


def bundle(
    reference: str, sources: Sources, texts: Iterable[str] = (), patterns: Iterable[str] = ()
) -> Bundle:
    """Gather a user's code, with the modules and data that it uses.

    Args:
        reference: "FILE.py:NAME" or "MODULE:NAME".
        sources: The sweep's files, to which these are added.
        texts: Its arguments, any of which may name a file.
        patterns: Glob patterns of further files.
    """
    name, _, attribute = reference.rpartition(":")
    is_module = all(part.isidentifier() for part in name.split("."))
    if not (name.endswith(".py") or is_module) or not attribute.isidentifier():
        raise InputError(f"{reference!r} must be FILE.py:NAME or MODULE:NAME, where NAME is defined there.")
    if name == "__main__":
        raise InputError(f"{attribute} is a class of a script or notebook. Run the sweep from there.")
    if name.endswith(".py"):
        start = _start_at_file(sources.path(name), sources.folder)
    else:
        start = _Start(name, sources.folder, [sources.folder], [name])
    texts, patterns = list(texts), list(patterns)
    path = _search_path(start) + ([] if name.endswith(".py") else [str(Path.cwd())])
    made, installed = _assemble(start, attribute, path, sources.folder, texts, patterns)
    if any(word in code for code in made.files.values() for word in (b"sys.path", b"addsitedir")):
        path = _path_after_import(made) + path
        made, installed = _assemble(start, attribute, path, sources.folder, texts, patterns)
    sources.keep(name, made.files)
    sources.imported |= installed
    return made


def bundle_object(
    held: Any, sources: Sources, texts: Iterable[str] = (), patterns: Iterable[str] = ()
) -> Bundle:
    """Bundle `held`, a class, function or other object of the calling program, as it is in memory.

    Its files are its data, and what its functions import. The other arguments are as for `bundle`.
    """
    from sweeps.inputs.plugins.fingerprint import Fingerprint  # a worker may lack cloudpickle

    module = getattr(held, "__module__", "")
    is_installed = not is_own_module(module) and not module.startswith("exobench.")
    name = getattr(held, "__name__", "")
    if is_installed and getattr(sys.modules.get(module), name, None) is held:
        return bundle(f"{module}:{name}", sources, texts, patterns)
    used = Fingerprint(held)
    texts = [*texts, *used.strings, *map(str, files_near(used.strings))]
    imports = [*used.imports, *(possibly_imported(texts) if IMPORTERS & used.names else [])]
    start = _Start(used.digest, sources.folder, [sources.folder], imports)
    made, installed = _assemble(start, "", _search_path(start), sources.folder, texts, list(patterns))
    sources.keep("", made.files)
    sources.imported |= installed
    return dataclasses.replace(made, held=held)


def watch_files(made: Bundle, arguments: Iterable[str]) -> Bundle:
    """Make a bundle's digest depend on the files that its arguments name by an absolute path.

    Such a file, for example a checkpoint, is not sent to workers, but a change to it must rerun the trials.

    Args:
        made: The bundle.
        arguments: The text values of its parameters. Those that name no file are ignored.

    Returns:
        The bundle with a new digest, or `made` itself if its digest already covers all these files.
    """
    files = absolute_files(arguments) - made.watched - made.files.keys()
    if not files:
        return made
    hashes = sorted((str(file), _hash_file(file)) for file in files)
    digest = _hash(repr((made.digest, hashes)).encode())
    return dataclasses.replace(made, digest=digest, watched=made.watched | files)


def _start_at_file(file: Path, folder: Path) -> _Start:
    levels = package_levels(read_bytes(file, MOST_MEGABYTES))
    root = file.parents[min(levels, len(file.parents) - 1)]
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    if levels:
        name = ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        return _Start(file.name, file.parent, [root, folder], [name])
    # It is known by its file's name, as other modules would know it, unless that would hide a library.
    other = find_module(file.stem, sys.path) if file.stem.isidentifier() else None
    hides = other and other.file and not is_own_path(other.file)
    is_taken = hides or file.stem in ("exobench", "__main__", *sys.stdlib_module_names)
    name = "exobench_plugin" if is_taken or not file.stem.isidentifier() else file.stem
    return _Start(file.name, file.parent, [file.parent, folder, root], [name], file)


def _search_path(start: _Start) -> list[str]:
    """A results folder's record has its libraries with it."""
    return [*map(str, start.roots), str(start.home / LIBRARIES), *sys.path]


def _path_after_import(made: Bundle) -> list[str]:
    """What code adds to the path can be told only by running it. A failure is reported later."""
    with suppress(InputError), redirect_stderr(io.StringIO()), made.in_place():
        return [os.path.abspath(folder) for folder in sys.path]  # noqa: PTH100 (it takes out "..")
    return []


def _assemble(
    start: _Start, attribute: str, path: list[str], folder: Path, texts: list[str], patterns: list[str]
) -> tuple[Bundle, set[str]]:
    """The bundle, and the installed modules that it imports."""
    entry = start.imports[0] if attribute else ""
    survey = Survey(path, texts, start.home if start.loose else None, entry.partition(".")[0])
    if start.loose:
        survey.add(entry, Module(start.loose, []))
    survey.follow(start.imports)
    if entry and entry not in survey.modules:
        fix = "Put it beside the sweep file or on PYTHONPATH, install it, or give FILE.py:NAME."
        raise InputError(f"there is no module {entry}. {fix}")

    data = named_files({start.home, folder}, survey.literals) | listed_files(folder, patterns)
    layout = lay_out(survey, data, start.roots, start.home / LIBRARIES)
    watched = layout.watched | {str(file): file for file in absolute_data_files(survey.literals)}
    hashes = [(os.path.relpath(at, start.home), _hash(content)) for at, content in layout.files.items()]
    hashes += [(label, _hash_file(file)) for label, file in watched.items()]
    made = Bundle(
        files=layout.files,
        originals=layout.originals,
        modules=layout.modules,
        roots=layout.roots,
        folder=folder,
        not_copied=layout.not_copied | survey.installed,
        digest=_hash(repr((start.label, attribute, sorted(hashes))).encode()),
        watched=frozenset(watched.values()),
        entry=entry,
        attribute=attribute,
    )
    return made, survey.installed | layout.not_copied


def _hash_file(file: Path) -> str:
    try:
        with file.open("rb") as opened:
            return hashlib.file_digest(opened, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"cannot read {file}, to see whether it has changed: {error.strerror}.") from None


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
