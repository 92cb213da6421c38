"""A script that runs one of exobench's modules in a new process: `python -P launcher.py MODULE ARGUMENTS`.

It makes the new process import this same copy of exobench. Putting that on PYTHONPATH would place it, and
everything installed beside it, ahead of the standard library, where an old backport such as `dataclasses`
would hide the real module.
"""

import os
import runpy
import sys
from pathlib import Path


def _add_exobench_to_path() -> None:
    root = str(Path(__file__).parents[2])
    if root not in sys.path:
        installed = [index for index, entry in enumerate(sys.path) if entry.endswith("-packages")]
        standard_library = sys.path.index(str(Path(os.__file__).parent))
        sys.path.insert(next((index for index in installed if index > standard_library), len(sys.path)), root)


if __name__ == "__main__":
    _add_exobench_to_path()
    runpy.run_module(sys.argv.pop(1), run_name="__main__", alter_sys=True)
