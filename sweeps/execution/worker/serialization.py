"""Serialising scenarios and users' code for the actors. Ray carries the pickles; none is read from a file."""

import dataclasses
import hashlib
import io
import pickle
import sys
from functools import cached_property, lru_cache
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numpy as np
import ray
from ray import cloudpickle

from exobench.tabular.tables import Tables
from sweeps.inputs.plugins import is_own_module

LARGE_BYTES = 100_000  # anything smaller goes along with the call
PICKLING_ERRORS = TypeError, pickle.PicklingError


class Serialized(NamedTuple):
    """A pickled value.

    Attributes:
        parts: The pickle, and then its large arrays. Each is bytes, or a reference into Ray's object store.
        has_user_classes: Whether it holds classes of the user's, which a learner's code may import too.
    """

    parts: list[Any]
    has_user_classes: bool

    def fetched(self) -> "Serialized":
        """This value with its parts fetched. While it is held, all actors on the node share one copy."""
        parts = [ray.get(part) if isinstance(part, ray.ObjectRef) else part for part in self.parts]
        return self._replace(parts=parts)

    def load(self) -> Any:
        """Unpickle a new copy of the value. Its arrays are writable, as the kernels expect."""
        pickled, *arrays = self.fetched().parts
        return pickle.loads(pickled, buffers=[array.copy() for array in arrays])


class Serializer:
    """Pickles values, and puts their large arrays in Ray's object store, where equal ones are kept once."""

    def __init__(self) -> None:
        self._stored: dict[bytes, ray.ObjectRef] = {}

    def serialize(self, value: Any, match_classes: bool = False) -> Serialized:
        """Pickle `value`. With `match_classes`, it loads with the user's classes that are imported then."""
        large: list[memoryview] = []

        def is_small(buffer: pickle.PickleBuffer) -> bool:
            if buffer.raw().nbytes < LARGE_BYTES:
                return True
            large.append(buffer.raw())
            return False

        pickler = _Pickler(match_classes, is_small)
        parts: list[bytes | memoryview] = [pickler.dumps(value), *large]
        stored = [part if len(part) < LARGE_BYTES else self._store(part) for part in parts]
        return Serialized(stored, pickler.has_user_classes)

    def _store(self, content: bytes | memoryview) -> ray.ObjectRef:
        key = hashlib.sha256(content).digest()
        if key not in self._stored:
            self._stored[key] = ray.put(np.frombuffer(content, np.uint8))
        return self._stored[key]


def as_received(labels: dict[str, Any]) -> dict[str, Any]:
    """A scenario's `labels` as an actor would load them now, or none if they cannot be pickled."""
    try:
        return pickle.loads(_Pickler(match_classes=True).dumps(labels))
    except PICKLING_ERRORS:
        return {}


class _Pickler(cloudpickle.Pickler):
    """Pickles the user's classes, functions and modules by value, since an actor cannot import them."""

    def __init__(self, match_classes: bool = False, buffer_callback: Any = None) -> None:
        self.has_user_classes = False
        self._file = io.BytesIO()
        self._match_classes = match_classes
        self._registered: list[ModuleType] = []
        super().__init__(self._file, protocol=5, buffer_callback=buffer_callback)

    def dumps(self, value: Any) -> bytes:
        try:
            self.dump(value)
        finally:
            for module in self._registered:
                cloudpickle.unregister_pickle_by_value(module)
        return self._file.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, ModuleType) and is_own_module(value.__name__):
            hidden = "__builtins__", "__loader__", "__spec__"
            members = {name: each for name, each in vars(value).items() if name not in hidden}
            return _SentModule, (self.globals_ref.setdefault(id(vars(value)), {}),), members
        if isinstance(value, Tables):  # without their cached properties, which may be far larger
            members = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return object.__new__, (Tables,), members
        if isinstance(value, cached_property):  # it holds a lock
            return cached_property, (value.func,), {"attrname": value.attrname}
        is_cached = callable(value) and hasattr(type(value), "cache_info")
        if (is_cached or isinstance(value, type | FunctionType)) and is_own_module(value.__module__ or ""):
            if is_cached:
                return _cached, (value.__wrapped__, value.cache_parameters())
            if isinstance(value, type) and self._match_classes:
                self.has_user_classes = True
                return _same_class, (
                    value.__module__,
                    value.__name__,
                    _public(value),
                    _Pickler().dumps(value),
                )
            self._register(value.__module__)
        return super().reducer_override(value)

    def _register(self, name: str) -> None:
        if name in sys.modules and name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self._registered.append(sys.modules[name])


class _SentModule:
    """Stands in for a user's module. As in a module, its attributes are its functions' globals."""

    def __init__(self, members: dict[str, Any]) -> None:
        self.__dict__ = members


def _cached(function: FunctionType, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _public(cls: type) -> list[str]:
    return [name for name in dir(cls) if not name.startswith("_")]


def _same_class(module: str, name: str, members: list[str], pickled: bytes) -> type:
    """The imported class if there is one, so that a learner's `isinstance` works on a problem's states."""
    known = getattr(sys.modules.get(module), name, None)
    return known if isinstance(known, type) and _public(known) == members else pickle.loads(pickled)
