"""Users' names and values, in the forms that MLflow accepts."""

import posixpath
import re
from collections.abc import Collection
from typing import Any

from tracking.analysis.csv_rows import free_name
from tracking.analysis.tuning_findings import written
from tracking.store.files import digest

MOST_KEY_LENGTH = 200  # of MLflow's 250, which leaves room for prefixes
MOST_TEXT_LENGTH = 5000  # older servers take no more


def legal(name: str) -> str:
    """The name itself if MLflow takes it. A hash keeps apart those that had to be changed."""
    is_plain_path = posixpath.normpath(name) == name != "." and not name.startswith(("/", ".."))
    if is_plain_path and len(name) <= MOST_KEY_LENGTH and re.fullmatch(r"[\w ./-]+", name):
        return name
    return "_".join([*re.findall(r"\w+", name[:MOST_KEY_LENGTH]), digest(name)[:6]])


def keys_for(names: Collection[str], taken: Collection[str], prefix: str) -> dict[str, str]:
    """A key for each name. One that is taken gets the prefix, as in the CSV files."""
    keys = {name: name for name in names if name not in taken and legal(name) == name}
    for name in sorted(set(names) - keys.keys()):
        keys[name] = free_name(legal(name), {*taken, *keys.values()}, prefix)
    return keys


def text(value: Any, most: int = MOST_TEXT_LENGTH) -> str:
    whole = written(value).encode(errors="backslashreplace").decode().replace("\0", r"\0")
    return whole if len(whole) <= most else f"{whole[: most - 1]}…"


def texts(values: dict[str, Any]) -> dict[str, str]:
    return {key: text(value) for key, value in values.items()}


def log_key(name: str) -> str:
    """The metric that holds a parameter's logarithm, since MLflow's scatter chart has no log axis."""
    return f"log10_{legal(name)}"
