"""Airline revenue management: accept or refuse each type of customer, within the seats left."""

import math

import numpy as np

from exobench.errors import InputError, require_amount, require_count, require_list
from exobench.laws import LawLike, probabilities
from exobench.limits import check_size, power
from exobench.model import Labels, Model
from exobench.scenarios import Scenario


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
    check_size(math.prod(shape), power(2, types), types, horizon, "Use fewer legs, seats or customer types.")

    states = np.indices(shape).reshape(len(shape), -1).T
    accepts = np.indices((2,) * types).reshape(types, -1).T
    left = states[:, None] - np.array(uses)  # [state, x, leg]
    sold = (accepts == 1) & (left >= 0).all(axis=-1)[:, None]
    after_sale = np.ravel_multi_index(tuple(left.transpose(2, 0, 1)), shape, mode="clip")
    model = Model(
        next_state=np.where(sold, after_sale[:, None], np.arange(len(states))[:, None, None]),
        reward=sold * np.array(fares, dtype=float),
        horizon=horizon,
        start=len(states) - 1,
    )
    labels = {
        "state": Labels(tuple(f"seats_{leg + 1}" for leg in range(len(shape))), states),
        "action": Labels(tuple(f"accept_{kind + 1}" for kind in range(types)), accepts),
        "x": Labels(("customer",), np.arange(types) + 1),
    }
    return Scenario(model, law, "airline", labels=labels, reference_actions={"accept_all": len(accepts) - 1})
