"""The `vary` key, which makes a scenario of each combination of levels.

A level is one of the values that are listed for a key. A scenario's name depends on its own levels alone, so
adding a level keeps the other scenarios' results.
"""

import hashlib
import math
from itertools import product
from typing import Any

from exobench.errors import InputError
from exobench.laws import Law
from sweeps.spec.python_objects import law_hash, law_in_words

MOST_COMBINATIONS = 1_000
MOST_BYTES = 4 * 2**30  # for the tables of all combinations, which are in memory together
LONGEST_TEXT = 60

Plain = bool | int | float | str


def is_grid(vary: Any) -> bool:
    """Return whether `vary` has the form of a `vary` key: a list of levels for each key."""
    return isinstance(vary, dict) and all(isinstance(levels, list) for levels in vary.values())


def combinations(vary: Any) -> list[dict[str, Any]]:
    """List every combination of levels.

    Args:
        vary: The value of the `vary` key, such as `{"lead_time": [0, 1], "horizon": [5, 10]}`.

    Returns:
        For each combination, a dict from each key to its level. The last key changes fastest.
    """
    if not isinstance(vary, dict) or not vary:
        raise InputError(
            f"vary is {vary!r}, but must give keys their levels, as in {{lead_time: [0, 1, 2]}}."
        )
    for key, levels in vary.items():
        if str(key).casefold() in ("name", "vary") or not isinstance(key, str):
            raise InputError(f"vary: {key!r} cannot be varied. Vary a setting, such as horizon.")
        if not isinstance(levels, list) or not levels:
            raise InputError(f"vary: {key} is {levels!r}, but must be a list of one or more levels.")
    if (count := math.prod(map(len, vary.values()))) > MOST_COMBINATIONS:
        raise InputError(
            f"vary gives {count:,} scenarios, and the limit is {MOST_COMBINATIONS:,}. Use fewer levels."
        )
    return [dict(zip(vary, levels, strict=True)) for levels in product(*vary.values())]


def with_level(entry: dict[str, Any], key: str, level: Any) -> dict[str, Any]:
    """Set one key of a scenario's entry to one of its levels.

    Args:
        entry: The scenario's keys and values. It is not changed.
        key: The key to set. A dotted key, such as `demand.poisson`, reaches into a nested value.
        level: The value to give it.

    Returns:
        A copy of `entry` with that value.
    """
    outer, _, inner = key.partition(".")
    if not inner:
        return entry | {key: level}
    if not isinstance(entry.get(outer), dict):
        raise InputError(f"{key} is part of {outer}, so give {outer} beside `vary`, as keys with values.")
    return entry | {outer: with_level(entry[outer], inner, level)}


def varied_name(group: str, levels: dict[str, Plain]) -> str:
    """Name a scenario after its entry, `group`, and its `levels`: "shop horizon=5 lead_time=1".

    The name seeds the random streams and is part of every trial's key, so this form must never change.
    """
    return " ".join([group, *(f"{key}={_text(levels[key])}" for key in sorted(levels))])


def as_setting(value: Any) -> Plain:
    """Return `value` as a table's cell: a number as it is, and anything else as short text."""
    if isinstance(value, float) and math.isfinite(value):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(value)
    if isinstance(value, int):
        return value
    text = law_in_words(value) if isinstance(value, Law) else " ".join(_text(value).split())
    if len(text) <= LONGEST_TEXT:
        return text
    return f"{text[: LONGEST_TEXT - 11]}... #{hashlib.sha256(text.encode()).hexdigest()[:6]}"


def as_level(value: Any) -> Plain:
    """Return `value` as `as_setting` does, but with a hash that tells laws of equal mean apart."""
    return as_setting(_text(value) if isinstance(value, Law) else value)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key}: {_text(each)}' for key, each in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, Law):
        return f"{law_in_words(value)} #{law_hash(value)}"
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and math.isfinite(value):
        return str(as_setting(value))
    if isinstance(value, str | int | float):
        return str(value)
    return str(getattr(value, "__name__", getattr(value, "name", type(value).__name__)))
