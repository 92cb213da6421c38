"""Airline revenue management: accept or refuse each type of customer, within the seats left."""

import math
from typing import Any

import numpy as np

from exobench.errors import InputError, require_amount, require_count, require_list
from exobench.labels import Labels
from exobench.laws import LawLike, probabilities, stages
from exobench.limits import check_size, power
from exobench.problems.shared.building import scenario_function
from exobench.scenarios import Scenario
from exobench.tabular.model import Model
from exobench.tabular.tables import Tables


@scenario_function
def airline(
    *, horizon: int, capacity: list[int], uses: list[list[int]], fares: list[float], arrivals: LawLike
) -> Scenario:
    """Type x asks for `uses[x]` seats of each leg and pays `fares[x]`. What does not fit is refused."""
    for name, given in [("capacity", capacity), ("uses", uses), ("fares", fares)]:
        require_list(name, given)
    for request in uses:
        require_list("a row of uses", request)
    law, types = probabilities(arrivals), len(fares)
    if not len(uses) == types == law.size:
        counts = f"{len(uses)}, {types} and {law.size}"
        raise InputError(
            f"uses, fares and arrivals cover {counts} customer types. Give each one entry per type."
        )
    if len(capacity) == 0 or any(len(request) != len(capacity) for request in uses):
        raise InputError(
            f"capacity has {len(capacity)} legs. Give at least one, and as many in each row of uses."
        )
    for name, counts_of_seats in [("capacity", capacity), *(("uses", request) for request in uses)]:
        for seats in counts_of_seats:
            require_count(f"an entry of {name}", seats)
    for fare in fares:
        require_amount("a fare", fare)
    shape = tuple(int(seats) + 1 for seats in capacity)
    fix = "Use fewer legs, seats or customer types."
    check_size(math.prod(shape), power(2, types), types, horizon, fix, kinds=power(2, types))

    states = np.indices(shape).reshape(len(shape), -1).T
    accepts = np.indices((2,) * types).reshape(types, -1).T
    # An action is a set of types, and so is a kind: those that are accepted and fit.
    fitting = np.zeros(len(states), dtype=np.int32)
    for request in uses:
        fitting = 2 * fitting + (states >= request).all(axis=1)
    taken = np.ravel_multi_index(tuple(np.transpose(uses)), shape, mode="clip")
    numbers = np.arange(len(states), dtype=np.int32)[:, None]
    kind = fitting[:, None] & np.arange(len(accepts), dtype=np.int32)
    model = Model(
        tables=Tables(
            offset=np.broadcast_to(numbers, kind.shape),
            kind=kind,
            shift=-accepts * taken,
            earned=accepts * np.array(fares, dtype=float),
        ),
        horizon=horizon,
        start=len(states) - 1,
    )
    labels = {
        "state": Labels(tuple(f"seats_{leg + 1}" for leg in range(len(shape))), states),
        "action": Labels(tuple(f"accept_{kind + 1}" for kind in range(types)), accepts),
        "x": Labels(("customer",), np.arange(types) + 1),
    }
    return Scenario(model, law, "airline", labels=labels, reference_actions={"accept_all": len(accepts) - 1})


def _airline(horizon: int, capacity: Any, uses: Any, fares: Any, arrivals: Any) -> dict[str, Any]:
    seats = {"capacity": capacity, "uses": uses}
    return {"problem": "airline", "horizon": horizon, **seats, "fares": fares, "arrivals": arrivals}


def _secretaries(rounds: int) -> dict[str, Any]:
    """The multi-secretary instance of Sinclair et al. 2023: each type's chance swings with the round."""
    phase = np.array([2.23123398, 2.33076067, 2.85573959, 5.25922820])
    frequency = np.array([0.41090146, 0.35748927, 0.70399501, 0.29813308])
    offset = np.array([0.37852453, 0.31434082, 0.76212654, 0.49298340])
    weights = 1 + offset + np.sin(phase + np.arange(rounds)[:, None] * frequency)
    arrivals = stages([row / row.sum() for row in weights])
    return _airline(rounds, [rounds * 3 // 5], [[1]] * 4, [0.25, 0.5, 0.75, 1], arrivals)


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

PROBLEMS = {"airline": airline}
SCENARIOS = {
    "airline-1": _airline(4, [8, 4, 4], [[2, 3, 2], [3, 0, 1], [0, 0, 0]], [1, 2, 0], [1 / 3] * 3),
    "airline-2": _airline(6, [8, 6], [[1, 0], [1, 1], [0, 1], [0, 0]], [2, 3.5, 6, 0], _PEAK_SHIFT),
    "airline-tight": _airline(
        16, [4, 4], [[1, 0], [0, 1], [1, 1], [1, 1], [0, 0]], [2, 2, 3, 10, 0], [0.3, 0.3, 0.15, 0.15, 0.1]
    ),
    "one-flight": _airline(25, [10], [[1]] * 3, [3000, 2000, 1000], [0.4, 0.3, 0.3]),
    **{f"multi-secretary-{rounds}": _secretaries(rounds) for rounds in (5, 10, 100)},
}
