"""Starts the `exobench` command. It stands outside `sweeps`, which a user's own module may hide."""

import sys
from importlib.util import find_spec
from pathlib import Path


def main() -> None:
    """Run `python -m sweeps`, unless Python would find a module of the user's under that name."""
    spec = find_spec("sweeps")
    if spec and spec.origin:
        found = Path(spec.origin).parent if spec.submodule_search_locations else Path(spec.origin)
        if not (found.is_dir() and found.with_name("exobench").is_dir()):
            print(f"Error: {found} hides exobench's own package `sweeps`. Rename it.", file=sys.stderr)
            sys.exit(2)
    from sweeps.__main__ import main as run_command

    run_command()
