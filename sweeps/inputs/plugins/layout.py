"""Where a plug-in's files go in its copy, which is also how a results folder records them."""

import os
from dataclasses import dataclass, field
from pathlib import Path

from exobench.errors import InputError
from sweeps.inputs.plugins.data_files import named_files
from sweeps.inputs.plugins.imports import MOST_MEGABYTES, Module, Survey
from sweeps.inputs.plugins.origins import is_own_path
from sweeps.inputs.reading import MEGABYTE, read_bytes

LIBRARIES = "_libraries"  # gathers the modules from elsewhere on the path, so that their place does not count


@dataclass
class Layout:
    """Where a plug-in's files go in its copy. The fields are those of `Bundle`."""

    files: dict[Path, bytes] = field(default_factory=dict)
    originals: dict[Path, Path] = field(default_factory=dict)
    modules: dict[str, Path] = field(default_factory=dict)
    roots: list[Path] = field(default_factory=list)
    not_copied: set[str] = field(default_factory=set)
    watched: dict[str, Path] = field(default_factory=dict)  # not copied but hashed, each under a label


def lay_out(survey: Survey, data: set[Path], roots: list[Path], libraries: Path) -> Layout:
    """Place the modules of `survey` and the `data` files. Modules outside `roots` go under `libraries`."""
    modules = {name: each for name, each in survey.modules.items() if _has_code(name, survey.modules)}
    layout = Layout(not_copied=_immovable(modules))
    origins = {file: file for file in {*survey.files, *data}}  # each place in the copy, and what goes there
    for name, module in modules.items():
        source, place = module.file or Path(module.folders[0]), module.place(name)
        if name.partition(".")[0] in layout.not_copied:
            origins.pop(source, None)
            layout.watched |= {str(place): source} if module.file else {}
        elif source in data or any(source == root / place for root in roots):
            layout.modules[name] = source
        else:
            origins.pop(source, None)
            layout.modules[name] = libraries / place
            layout.originals[libraries / place] = source
    origins |= {place: file for place, file in layout.originals.items() if file.is_file()}

    folders = {(at.parent, origins[at].parent) for at in layout.modules.values() if at in origins}
    for moved, folder in folders:
        for file in named_files({folder}, survey.literals) - origins.keys():
            place = Path(os.path.normpath(moved / os.path.relpath(file, folder)))
            if moved == folder:
                origins[place] = file
            elif place.is_relative_to(libraries) and file.stat().st_size < MOST_MEGABYTES * MEGABYTE:
                origins[place] = layout.originals[place] = file
            else:
                layout.watched[str(file)] = file

    if sum(file.stat().st_size for file in origins.values()) > MOST_MEGABYTES * MEGABYTE:
        raise InputError(f"its files exceed the limit of {MOST_MEGABYTES} MB. Put large ones on every node.")
    for place, file in origins.items():
        layout.files[place] = survey.files.get(file) or read_bytes(file, MOST_MEGABYTES)
    layout.roots = [root for root in roots if any(file.is_relative_to(root) for file in origins)]
    return layout


def _has_code(name: str, modules: dict[str, Module]) -> bool:
    """Any folder can pass for a package."""
    inside = (each.file for other, each in modules.items() if other.startswith(f"{name}."))
    return bool(modules[name].file) or any(inside)


def _immovable(modules: dict[str, Module]) -> set[str]:
    """The packages that are installed or hold compiled code, which a process can load only once."""
    files = {name: module.file for name, module in modules.items() if module.file}
    fixed = [name for name, file in files.items() if file.suffix != ".py" or not is_own_path(file)]
    return {name.partition(".")[0] for name in fixed}
