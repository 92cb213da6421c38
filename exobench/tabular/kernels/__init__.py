"""The compiled loops. Each is loaded on first use, because importing Numba takes longer than `--help` may."""

from importlib import import_module
from typing import Any

import numpy as np

LANES = 8  # seeds that one SIMD value holds
TILE = 4  # rows that planning works on at once, to keep the multipliers busy
TIE = 1e-12  # relative; values this close are equal but for rounding, and the lowest action wins

BEST, MIXED = -1, -2  # in a policy, for an action: the optimal one, and a random one

_HOME = {
    "back_up": "bellman",
    "back_up_horizon": "bellman",
    "back_up_packed": "bellman",
    "spread": "bellman",
    "distinct_rows": "merging",
    "backward_pass": "planning",
    "evaluate": "rollout",
    "play": "rollout",
    "moments": "regression",
    "query": "regression",
    "update": "regression",
    "node_masses": "dirichlet",
    "leaf_chances": "dirichlet",
    "draw_laws": "dirichlet",
    "count_transitions": "baselines",
    "draw_transitions": "baselines",
    "plan_on_pairs": "baselines",
    "replay": "baselines",
    "draw_actions": "sampling",
}


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(name)
    globals()[name] = getattr(import_module(f"{__name__}.{_HOME[name]}"), name)
    return globals()[name]


def blocks(seeds: int) -> int:
    return -(-seeds // LANES)


def lane_zeros(*shape: int) -> np.ndarray:
    """Zeros of shape [*shape, LANES] that start on a cache line, so that no SIMD load straddles two."""
    size = int(np.prod(shape)) * LANES
    buffer = np.zeros(size + LANES)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(*shape, LANES)
