"""Checking that Python finds exobench's package `tracking`, whose name a user's own module may share."""

from importlib.util import find_spec
from pathlib import Path


def hidden_package_error() -> str:
    """Return a message if `import tracking` would find a module of the user's, or else an empty string."""
    spec = find_spec("tracking")
    if not spec or not spec.origin:
        return ""
    found = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
    if found.is_dir() and found.with_name("exobench").is_dir():
        return ""
    return f"{found} hides exobench's own package `tracking`. Rename it."
