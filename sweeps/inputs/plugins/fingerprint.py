"""A hash of a class in memory and of all that it uses. Comments and line numbers do not count."""

import dis
import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from importlib.util import resolve_name
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from cloudpickle import Pickler

from exobench.errors import InputError
from sweeps.inputs.plugins.origins import is_own_module

# Where a thing was defined, and what Python notes down as it runs.
_INCIDENTAL = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__annotations__"),
    *("__slotnames__", "_abc_impl", "__warningregistry__"),
    *("__builtins__", "__cached__", "__file__", "__loader__", "__path__", "__spec__"),
}


class Fingerprint:
    """Hashes `held`, a class, function or other object. The result is in `digest`."""

    def __init__(self, held: Any) -> None:
        self.strings: set[str] = set()  # they may name files
        self.names: set[str] = set()  # of the globals and attributes that its code uses
        self.imports: set[str] = set()  # the installed modules that it uses, and all that functions import
        self._hash = hashlib.sha256()
        self._seen: dict[int, tuple[int, Any]] = {}  # the value is kept, so that no other gets its id
        self._name = name = getattr(held, "__name__", "the problem")
        try:
            self._add(held)
        except Exception as error:  # what an object raises to refuse pickling is up to it
            fix = "Make it in start(), or put the class in a file and give FILE.py:CLASS."
            cause = f"{name} uses {self._name}, which cannot be sent to a worker ({error})"
            raise InputError(f"{cause}. {fix}") from None
        self.digest = self._hash.hexdigest()

    def _add(self, value: Any) -> None:
        kind = type(value)
        if kind is str or isinstance(value, PurePath):
            self.strings.add(str(value))
        if value is None or value is ... or kind in (bool, int, float, complex, str, bytes):
            self._hash.update(f"{value!r},".encode())
        elif id(value) in self._seen:
            self._hash.update(f"#{self._seen[id(value)][0]},".encode())
        else:
            if kind not in (tuple, frozenset):  # whether equal constants are one object is an accident
                self._seen[id(value)] = len(self._seen), value
            self._hash.update(f"{kind.__name__}(".encode())
            for part in self._parts(value):
                self._add(part)
            self._hash.update(b")")

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind in (tuple, list):
            yield from value
        elif kind in (set, frozenset):
            yield from sorted(value, key=repr)
        elif kind is dict:
            yield from value.items()
        elif kind is np.ndarray and not value.dtype.hasobject:
            yield from (str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest())
        elif installed := self._installed_name(value):
            self._hash.update(installed.encode())
        elif isinstance(value, ModuleType):
            yield from self._members(vars(value))
        elif isinstance(value, type):
            yield from (value.__name__, kind, value.__bases__)
            yield from self._members(vars(value))
        elif isinstance(value, FunctionType):
            yield from self._function_parts(value)
        elif isinstance(value, CodeType):
            yield from (value.co_code, value.co_consts, value.co_names, value.co_varnames, value.co_flags)
            yield from (value.co_argcount, value.co_kwonlyargcount, value.co_exceptiontable)
        elif isinstance(value, cached_property):
            yield value.func
        elif callable(value) and "__wrapped__" in getattr(value, "__dict__", ()):  # cached, or compiled
            yield from (value.__wrapped__, getattr(value, "targetoptions", None))
        else:
            yield from self._object_parts(value)

    def _installed_name(self, value: Any) -> str:
        """The name under which a worker finds it, or "" if it has to be sent."""
        if isinstance(value, ModuleType):
            module, name = value.__name__, ""
        elif callable(value):
            module, name = (
                getattr(value, "__module__", None) or "builtins",
                getattr(value, "__qualname__", ""),
            )
            found = sys.modules.get(module)
            for part in name.split("."):
                found = getattr(found, part, None)
            if found is not value and not (isinstance(value, type) and module == "builtins"):
                return ""
        else:
            return ""
        if is_own_module(module):
            return ""
        self.imports.add(module.partition(".")[0])
        self.names.add(name)
        return f"{module.partition('.')[0]}:{name or module}"

    def _members(self, members: Any) -> Iterator[Any]:
        for name in sorted(members.keys() - _INCIDENTAL):
            self._name = name
            yield name, members[name]

    def _function_parts(self, function: FunctionType) -> Iterator[Any]:
        used, module, package = {}, "", function.__globals__.get("__package__")
        steps = [step for step in _instructions(function.__code__) if step.opname != "EXTENDED_ARG"]
        for index, step in enumerate(steps):
            if step.opcode in dis.hasname:
                self.names.add(step.argval)
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in function.__globals__:
                used[step.argval] = function.__globals__[step.argval]
            elif step.opname == "IMPORT_NAME":
                dots = "." * steps[index - 2].argval  # the level is loaded first, and then the names
                self.imports.add(module := resolve_name(dots + step.argval, package))
            elif step.opname == "IMPORT_FROM":
                self.imports.add(f"{module}.{step.argval}")
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            with suppress(ValueError):  # it is empty
                used[f"{name} "] = cell.cell_contents
        yield from (function.__code__, function.__defaults__, function.__kwdefaults__, vars(function))
        yield from self._members(used)

    def _object_parts(self, value: Any) -> Iterator[Any]:
        """What pickling would keep, less what its cached properties have worked out."""
        kind = type(value)
        reducer = Pickler.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        for part in reduced if isinstance(reduced, tuple) else [reduced]:
            if isinstance(part, dict):
                cached = {key for key in part if isinstance(_member(kind, key), cached_property)}
                yield {key: each for key, each in part.items() if key not in cached}
            else:
                yield list(part) if isinstance(part, Iterator) else part


def _member(kind: type, key: Any) -> Any:
    return inspect.getattr_static(kind, key, None) if isinstance(key, str) else None


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
