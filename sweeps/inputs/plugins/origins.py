"""Which code is the user's own, and which is installed."""

import os
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

OUR_PACKAGES = ("exobench", "tracking", "sweeps")

_NOT_OWN = (
    Path(os.__file__).resolve().parent,
    *(Path(__file__).resolve().parents[3] / name for name in OUR_PACKAGES),
)


def is_own_path(path: str | Path) -> bool:
    """Neither Python's, nor installed, nor ours. What is installed as editable is the user's own."""
    real = Path(path).resolve()
    if {"site-packages", "dist-packages"} & set(real.parts):
        return False
    return not any(real.is_relative_to(folder) for folder in _NOT_OWN) and real.exists()


def is_own_module(name: str) -> bool:
    """Of a module that has been imported. A script, a notebook and a plug-in that was unloaded are own."""
    top = name.partition(".")[0]
    # On a cluster, cmaes travels to the workers with our own packages, and so is not in site-packages.
    if top in ("exobench", "cmaes") or top in sys.stdlib_module_names:
        return False
    if name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__dict__", {}).get("__file__")
    return isinstance(file, str) and file.endswith(".py") and is_own_path(file)


def library_versions(modules: Iterable[str]) -> dict[str, str]:
    """The version of each distribution that holds one of these top-level modules."""
    found, otherwise_named = [], []
    for module in modules:
        try:
            found.append(metadata.distribution(module))
        except metadata.PackageNotFoundError:
            otherwise_named.append(module)
    holders = metadata.packages_distributions() if otherwise_named else {}  # it takes a second
    for name in (name for module in otherwise_named for name in holders.get(module, [])):
        with suppress(metadata.PackageNotFoundError):
            found.append(metadata.distribution(name))
    return dict(sorted((each.name, each.version) for each in found))
