"""Starts the `exobench` command. It stands outside `sweeps`, which a user's own module may hide."""

import sys
from importlib.util import find_spec
from pathlib import Path


def hidden_package() -> str:
    """A message if the user has a module with the name of one of our packages, and Python finds it first."""
    for name in ("sweeps", "tracking"):
        spec = find_spec(name)
        if spec and spec.origin:
            found = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
            if not (found.is_dir() and found.with_name("exobench").is_dir()):
                return f"{found} hides exobench's own package `{name}`. Rename it."
    return ""


def main() -> None:
    if message := hidden_package():
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(2)
    from sweeps import cli

    cli.main()
