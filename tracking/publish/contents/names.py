"""Converting users' names and values to the keys and text that MLflow accepts."""

import posixpath
import re
from collections.abc import Collection
from typing import Any

from tracking.analysis.csv_rows import free_name
from tracking.analysis.tuning_findings import written
from tracking.publish.stores.base import MAX_TAG_LENGTH
from tracking.store.files import digest

MAX_KEY_LENGTH = 200  # MLflow allows 250, so this leaves room for a prefix


def legal_key(name: str) -> str:
    """Return `name` if MLflow accepts it as a key. If not, return its words and a hash to keep it unique."""
    is_plain_path = posixpath.normpath(name) == name != "." and not name.startswith(("/", ".."))
    if is_plain_path and len(name) <= MAX_KEY_LENGTH and re.fullmatch(r"[\w ./-]+", name):
        return name
    return "_".join([*re.findall(r"\w+", name[:MAX_KEY_LENGTH]), digest(name)[:6]])


def keys_for(names: Collection[str], taken: Collection[str], prefix: str) -> dict[str, str]:
    """Give each of a user's names a key of its own in MLflow.

    Args:
        names: The names of parameters or metrics.
        taken: The keys that already mean something else.
        prefix: What to put before a name that is taken, as in the CSV files.

    Returns:
        The key of each name.
    """
    keys = {name: name for name in names if name not in taken and legal_key(name) == name}
    for name in sorted(set(names) - keys.keys()):
        keys[name] = free_name(legal_key(name), {*taken, *keys.values()}, prefix)
    return keys


def as_text(value: Any, max_length: int = MAX_TAG_LENGTH) -> str:
    """Return `value` as text that any database can store, cut to `max_length` characters."""
    text = written(value).encode(errors="backslashreplace").decode().replace("\0", r"\0")
    return text if len(text) <= max_length else f"{text[: max_length - 1]}…"


def values_as_text(values: dict[str, Any]) -> dict[str, str]:
    """Return the parameters or tags in `values`, with each value converted by `as_text`."""
    return {key: as_text(value) for key, value in values.items()}


def log_key(name: str) -> str:
    """Return the key of the metric with the parameter `name`'s logarithm. Scatter charts have no log axis."""
    return f"log10_{legal_key(name)}"
