"""Every public name in the source has a docstring, and a user's functions name their arguments in it."""

import ast
import inspect

import pytest

import exobench
import sweeps
import tracking
from tests.commands import ROOT

OFFERED = [
    getattr(module, name) for module in (exobench, exobench.laws, sweeps, tracking) for name in module.__all__
]


def undocumented(node, prefix):
    """The public modules, classes, functions and methods under `node` that have no docstring."""
    if not ast.get_docstring(node):
        yield prefix
    for child in node.body if isinstance(node, ast.Module | ast.ClassDef) else []:
        if isinstance(child, ast.FunctionDef | ast.ClassDef) and not child.name.startswith("_"):
            yield from undocumented(child, f"{prefix}:{child.name}")


def test_the_check_finds_a_missing_docstring():
    code = (
        '"""A module."""\nclass Shop:\n    """A class."""\n    def order(self): ...\n    def _own(self): ...'
    )
    assert list(undocumented(ast.parse(code), "shop")) == ["shop:Shop:order"]


@pytest.mark.parametrize("package", ["exobench", "tracking", "sweeps"])
def test_every_public_name_has_a_docstring(package):
    files = sorted((ROOT / package).rglob("*.py"))
    assert [name for path in files for name in undocumented(ast.parse(path.read_bytes()), path.name)] == []


@pytest.mark.parametrize("function", [*filter(inspect.isfunction, OFFERED)], ids=lambda each: each.__name__)
def test_help_shows_and_explains_each_argument(function):
    parameters = inspect.signature(function).parameters
    assert all(each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL) for each in parameters.values())
    text = function.__doc__
    assert [name for name in parameters if f"`{name}" not in text and f" {name}:" not in text] == []
