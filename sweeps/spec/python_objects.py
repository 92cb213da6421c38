"""A sweep that is given as a dict: what its objects are taken for, and how the record writes them."""

import hashlib
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from exobench.context import Context
from exobench.errors import InputError
from exobench.laws import Law
from exobench.scenarios import Scenario

STAND_IN = "<from Python: "
_SCALARS = (str, int, float, bool, type(None))


def as_read(value: Any) -> Any:
    """A copy, with tuples, ranges, arrays and paths as a sweep file would give them."""
    if isinstance(value, str) and value.startswith(STAND_IN):
        raise InputError(f"{value} stands for an object that no file holds. Run the script that made it.")
    if isinstance(value, Mapping):
        return {key: as_read(each) for key, each in value.items()}
    if type(value) in (list, tuple, range):
        return [as_read(each) for each in value]
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def as_recorded(value: Any) -> Any:
    """Only what YAML and JSON can hold. Any other object is described, and never stored."""
    if isinstance(value, dict) and all(type(key) in _SCALARS for key in value):
        return {key: as_recorded(each) for key, each in value.items()}
    if isinstance(value, list):
        return [as_recorded(each) for each in value]
    if type(value) in _SCALARS:
        return value
    if isinstance(value, Law) and value.context == Context() and value.unit == 1 and not value.open_ended:
        return {"probabilities": value.table.ravel().tolist()}
    if isinstance(value, Law):
        return f"{STAND_IN}a law, {law_in_words(value)}, hash {law_hash(value)}>"
    if isinstance(value, Scenario):
        return f"{STAND_IN}the scenario {value.name}, fingerprint {value.fingerprint[:12]}>"
    return f"{STAND_IN}{getattr(value, '__name__', f'a {type(value).__name__}')}>"


def law_in_words(law: Law) -> str:
    values = f"on 0..{(law.size - 1) * law.unit}"
    if law.context == Context():
        return f"mean {law.table.ravel() @ np.arange(law.size) * law.unit:.3g} {values}"
    kinds = {
        "by stage": law.context.per_stage,
        "by action": law.context.by_action,
        "markov": law.context.memory,
    }
    return f"{', '.join(kind for kind, holds in kinds.items() if holds)} {values}"


def law_hash(law: Law) -> str:
    terms = repr((law.context, law.unit, law.table.shape)).encode()
    return hashlib.sha256(terms + np.round(law.table, 12).tobytes()).hexdigest()[:6]
