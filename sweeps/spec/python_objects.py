"""Converting a sweep that is given as Python objects to plain data, and describing it for the record."""

import hashlib
import os
from collections.abc import Mapping, MappingView, Sequence
from typing import Any

import numpy as np

from exobench.context import Context
from exobench.errors import InputError
from exobench.laws import Law
from exobench.problems import PROBLEMS
from exobench.scenarios import Scenario
from sweeps.inputs.plugins import is_plugin
from sweeps.inputs.reading import spelled

STAND_IN = "<from Python: "  # begins the description of an object that YAML cannot hold
_SCALARS = (str, int, float, bool, type(None))


def as_read(value: Any) -> Any:
    """Copy part of a sweep that was given from Python into the form that a YAML file would give.

    Args:
        value: A sweep, or any part of one.

    Returns:
        A copy in which every mapping is a dict, every sequence (a tuple, an array, a column of a data frame,
        a configuration library's list) is a list, and every path is text. Other objects stay as they are.
    """
    if isinstance(value, Mapping):
        entry = {_as_argument(key) if isinstance(key, np.generic) else key: value[key] for key in value}
        if _is_users_problem(entry.get(spelled("problem", entry))):
            return {
                key: _as_levels(each) if key == "vary" else _as_argument(each) for key, each in entry.items()
            }
        return {key: as_read(each) for key, each in entry.items()}
    items = _items(value)
    return _as_argument(value) if items is None else [as_read(each) for each in items]


def _items(value: Any) -> list[Any] | None:
    """Return the items of a sequence or array of any library, or None if `value` is neither."""
    if isinstance(value, str | bytes | type):
        return None
    if isinstance(value, Sequence | MappingView):
        return list(value)  # type: ignore[arg-type]
    if hasattr(value, "__array__") and (array := np.asarray(value)).ndim:
        return (array.astype(str) if array.dtype.kind == "M" else array).tolist()
    return None


def _is_users_problem(problem: Any) -> bool:
    if isinstance(problem, str):
        return is_plugin(problem)
    return callable(problem) and problem not in PROBLEMS.values()


def _as_argument(value: Any) -> Any:
    """Convert only the basic containers: a user's function may rely on its named tuple or data frame."""
    if isinstance(value, str) and value.startswith(STAND_IN):
        raise InputError(f"{value} stands for an object that no file holds. Run the script that made it.")
    if isinstance(value, Mapping):
        return {key: _as_argument(each) for key, each in value.items()}
    if type(value) in (list, tuple, range):
        return [_as_argument(each) for each in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_levels(vary: Any) -> Any:
    """Convert the `vary` key of a user's problem, in which each level is an argument of their function."""
    if not isinstance(vary, Mapping):
        return _as_argument(vary)
    return {key: _as_argument(_items(levels) or levels) for key, levels in vary.items()}


def as_recorded(value: Any) -> Any:
    """Convert part of a sweep to what the results folder records of it.

    Args:
        value: A sweep, or any part of one, as `as_read` returns it.

    Returns:
        A copy that YAML and JSON can hold. Any other object is replaced by a description, and never stored.
    """
    if isinstance(value, dict) and all(type(key) in _SCALARS for key in value):
        return {key: as_recorded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [as_recorded(each) for each in value]
    if type(value) in _SCALARS:
        return value
    if type(value) is Law and value.context == Context() and value.unit == 1 and not value.open_ended:
        return {"probabilities": value.table.ravel().tolist()}
    if isinstance(value, Law):
        return f"{STAND_IN}a law, {law_in_words(value)}, hash {law_hash(value)}>"
    if isinstance(value, Scenario):
        return f"{STAND_IN}the scenario {value.name}, fingerprint {value.fingerprint[:12]}>"
    return f"{STAND_IN}{getattr(value, '__name__', f'a {type(value).__name__}')}>"


def law_in_words(law: Law) -> str:
    """Describe `law` in a few words, such as "mean 2.5 on 0..9" or "by stage on 0..9"."""
    if law.periods is not None:
        return f"a replay of {law.periods:,} periods" if law.is_recorded else f"{len(law.in_phases())} phases"
    values = f"on 0..{(law.size - 1) * law.unit}"
    if law.context == Context():
        return f"mean {law.table.ravel() @ np.arange(law.size) * law.unit:.3g} {values}"
    dependences = {
        "by stage": law.context.per_stage,
        "by action": law.context.by_action,
        "markov": law.context.memory,
    }
    return f"{', '.join(name for name, holds in dependences.items() if holds)} {values}"


def law_hash(law: Law) -> str:
    """Return six hexadecimal digits that identify the probabilities of `law`."""
    terms = repr((law.context, law.unit, law.table.shape)).encode()
    return hashlib.sha256(terms + law.fingerprint).hexdigest()[:6]
