"""The problem families, one to a file. Each file's `PROBLEMS` and `SCENARIOS` are found by themselves."""

import dataclasses
import pkgutil
from collections.abc import Callable
from importlib import import_module
from typing import Any

from exobench.errors import unknown
from exobench.problems.shared.building import default_horizon, with_options
from exobench.scenarios import Scenario

__all__ = ["PROBLEMS", "SCENARIOS", "default_horizon", "scenario", "with_options"]

PROBLEMS: dict[str, Callable[..., Scenario]] = {}
SCENARIOS: dict[str, dict[str, Any]] = {}  # each as a sweep file would write it

for _file in pkgutil.iter_modules(__path__):
    _family = vars(import_module(f"{__name__}.{_file.name}"))
    PROBLEMS |= _family.get("PROBLEMS", {})
    SCENARIOS |= _family.get("SCENARIOS", {})


def scenario(name: str, feedback: Any = "reward") -> Scenario:
    """Build a named scenario. `exobench list` shows the names.

    Args:
        name: Its name, such as "inventory-1".
        feedback: "reward", or "censored" to show learners only their sales.

    Returns:
        The scenario.
    """
    if name not in SCENARIOS:
        raise unknown("scenario", name, SCENARIOS)
    arguments = dict(SCENARIOS[name])
    built = PROBLEMS[arguments.pop("problem")](**arguments)
    return dataclasses.replace(built, name=name, feedback=feedback)
