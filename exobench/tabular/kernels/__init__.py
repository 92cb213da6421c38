"""The loops that Numba compiles. Call one as `kernels.name(...)`.

A kernel is imported on first use, because importing Numba is too slow for commands such as `--help`.

Planning and regression run eight seeds at once, with the processor's vector (SIMD) instructions. A *block* is
a group of eight seeds, and a *lane* is a seed's position within it. So seed s has the entries
`array[s // LANES, ..., s % LANES]` of an array `[block, ..., lane]`.

Two habits in the kernels are there for speed. Indices are cast to unsigned types, which saves Numba a check
for negative ones. And the arrays of a tuple such as `Graph` are given local names before the loops.
"""

from importlib import import_module
from typing import Any

import numpy as np

LANES = 8  # the seeds that one SIMD vector holds
TILE = 4  # the rows of the graph that planning works on at once, so that their multiplications overlap
TIE = 1e-12  # values within this relative difference count as equal, and the lowest action is then chosen

# In a policy, these may stand in place of an action's number.
BEST = -1  # the optimal action
MIXED = -2  # a random action

_MODULE_OF = {
    "bellman_backup": "bellman",
    "evaluate_over_horizon": "bellman",
    "policy_backup": "bellman",
    "mark_successors": "bellman",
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
    """Import the kernel `name`, and keep it for later calls."""
    if name not in _MODULE_OF:
        raise AttributeError(name)
    globals()[name] = getattr(import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
    return globals()[name]


def blocks(seeds: int) -> int:
    """The number of blocks of `LANES` seeds that are needed to hold `seeds` of them."""
    return -(-seeds // LANES)


def lane_zeros(*shape: int) -> np.ndarray:
    """Zeros of shape `[*shape, LANES]`, aligned to 64 bytes so that each vector lies in one cache line."""
    size = int(np.prod(shape)) * LANES
    buffer = np.zeros(size + LANES)
    skip = -buffer.ctypes.data % 64 // 8
    return buffer[skip : skip + size].reshape(*shape, LANES)
