"""The problem families, one to a file. Each file's `PROBLEMS` and `SCENARIOS` are found by themselves."""

import dataclasses
import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import Any

from exobench.errors import unknown
from exobench.scenarios import Scenario

PROBLEMS: dict[str, Callable[..., Scenario]] = {}
SCENARIOS: dict[str, dict[str, Any]] = {}  # each as a sweep file would write it

for _file in pkgutil.iter_modules(__path__):
    _family = vars(import_module(f"{__name__}.{_file.name}"))
    PROBLEMS |= _family.get("PROBLEMS", {})
    SCENARIOS |= _family.get("SCENARIOS", {})


def scenario(name: str, feedback: Any = "reward") -> Scenario:
    """A built-in scenario, by name."""
    if name not in SCENARIOS:
        raise unknown("scenario", name, SCENARIOS)
    arguments = dict(SCENARIOS[name])
    built = PROBLEMS[arguments.pop("problem")](**arguments)
    return dataclasses.replace(built, name=name, feedback=feedback)
