"""The problems, each a function that returns a scenario, and the named scenarios built from them."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from exobench.errors import unknown
from exobench.laws import geometric, markov, poisson, stages
from exobench.problems.airline import airline
from exobench.problems.hard import hard_observed, hard_stage_varying, hard_unobserved
from exobench.problems.inventory import inventory
from exobench.scenarios import Scenario

PROBLEMS: dict[str, Callable[..., Scenario]] = {
    "inventory": inventory,
    "airline": airline,
    "hard-unobserved": hard_unobserved,
    "hard-observed": hard_observed,
    "hard-stage-varying": hard_stage_varying,
}


def _inventory(horizon: int, lead: int, holding: int, lost: int, demand: Any, **caps: int) -> dict[str, Any]:
    costs = {"holding_cost": holding, "lost_sales_cost": lost}
    return {"problem": "inventory", "horizon": horizon, "lead_time": lead, **costs, "demand": demand, **caps}


def _airline(horizon: int, capacity: Any, uses: Any, fares: Any, arrivals: Any) -> dict[str, Any]:
    seats = {"capacity": capacity, "uses": uses}
    return {"problem": "airline", "horizon": horizon, **seats, "fares": fares, "arrivals": arrivals}


_STICKY = markov(0.8 * np.eye(11) + 0.2 / 11, first=[1 / 11] * 11)
_PEAK_SHIFT = stages(
    [
        [0.45, 0.45, 0.00, 0.10],
        [0.45, 0.45, 0.00, 0.10],
        [0.40, 0.50, 0.00, 0.10],
        [0.30, 0.55, 0.00, 0.15],
        [0.10, 0.10, 0.60, 0.20],
        [0.05, 0.05, 0.75, 0.15],
    ]
)

SCENARIOS = {
    "inventory-1": _inventory(10, 2, 3, 8, poisson(3, max=8)),
    "inventory-2": _inventory(1, 0, 3, 8, poisson(7, max=10)),
    "inventory-3": _inventory(1, 0, 3, 8, poisson(7, max=20)),
    "inventory-4": _inventory(15, 0, 3, 4, poisson(9, max=10)),
    "inventory-5": _inventory(3, 0, 3, 3, stages([poisson(mean, max=25) for mean in (2, 4, 12)])),
    "inventory-6": _inventory(3, 1, 10, 10, _STICKY),
    "inventory-wide": _inventory(5, 0, 3, 8, geometric(2, max=100), max_inventory=5, max_order=5),
    "airline-1": _airline(4, [8, 4, 4], [[2, 3, 2], [3, 0, 1], [0, 0, 0]], [1, 2, 0], [1 / 3] * 3),
    "airline-2": _airline(6, [8, 6], [[1, 0], [1, 1], [0, 1], [0, 0]], [2, 3.5, 6, 0], _PEAK_SHIFT),
    "airline-tight": _airline(
        16, [4, 4], [[1, 0], [0, 1], [1, 1], [1, 1], [0, 0]], [2, 2, 3, 10, 0], [0.3, 0.3, 0.15, 0.15, 0.1]
    ),
}


def scenario(name: str, feedback: Any = "reward") -> Scenario:
    """A built-in scenario, by name."""
    if name not in SCENARIOS:
        raise unknown("scenario", name, SCENARIOS)
    arguments = dict(SCENARIOS[name])
    built = PROBLEMS[arguments.pop("problem")](**arguments)
    return dataclasses.replace(built, name=name, feedback=feedback)
