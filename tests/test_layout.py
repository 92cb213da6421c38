"""A folder of `tracking` or `sweeps` lists in `__all__` the modules that it offers to the others."""

import ast
from importlib import import_module

from tests.commands import ROOT

FILES = [
    path.relative_to(ROOT) for package in ("sweeps", "tracking") for path in (ROOT / package).rglob("*.py")
]
FOLDERS = {path.parts[:2] for path in FILES if len(path.parts) > 2} - {("sweeps", "presets")}


def test_a_folder_uses_only_what_the_others_offer():
    used = set()
    for path in FILES:
        for node in ast.walk(ast.parse((ROOT / path).read_bytes())):
            for alias in node.names if isinstance(node, ast.ImportFrom) else []:
                package, folder, name, *_ = *node.module.split("."), alias.name, ""
                if (package, folder) in FOLDERS - {path.parts[:2]}:
                    used.add((path.parts[0], f"{package}.{folder}", name))
    hidden = {each for each in used if each[2] not in import_module(each[1]).__all__}
    assert not hidden
