"""Airline revenue management: accept or refuse each type of customer, within the seats left."""

import math
from typing import Any

import numpy as np

from exobench.dynamics import Quantity
from exobench.errors import InputError, require_amount, require_count, require_list
from exobench.labels import Labels
from exobench.laws import Law, LawLike, probabilities, stages
from exobench.limits import MAX_TABLE, check_horizon, check_size, power, require_at_most
from exobench.problems.airline.dynamics import Airline
from exobench.problems.airline.network_file import read_network
from exobench.problems.shared.building import scenario_function, tabled_or_simulated
from exobench.scenarios import FileName, Scenario
from exobench.tabular.model import Model, StepFunctions
from exobench.tabular.tables import Tables


@scenario_function
def airline(
    *,
    horizon: int | None = None,
    capacity: list[int] | None = None,
    uses: list[list[int]] | None = None,
    fares: list[float] | None = None,
    arrivals: LawLike | None = None,
    file: FileName | None = None,
    tables: bool | None = None,
) -> Scenario:
    """Sell the seats of a network of flights, to customers who arrive one at a time.

    In each stage, choose which types of customer to accept. One customer then arrives, and buys if their
    type is accepted and the seats are there. The state is the seats left on each leg.

    Args:
        horizon: The number of stages until departure.
        capacity: The seats on each leg.
        uses: For each type of customer, the seats that they ask for on each leg.
        fares: What each type pays.
        arrivals: The law of the customer's type, from `exobench.laws`, or the probability of each.
        file: A network in Topaloglu's format, which gives all five of the above. One given too replaces it.
        tables: Whether to build tables. By default they are built if they fit.

    Returns:
        The scenario. Without tables, its planner is the Lagrangian relaxation.
    """
    given = {"horizon": horizon, "capacity": capacity, "uses": uses, "fares": fares, "arrivals": arrivals}
    terms = {} if file is None else read_network(file)
    terms |= {name: value for name, value in given.items() if value is not None}
    if missing := [name for name in given if name not in terms]:
        raise InputError(f"{' and '.join(missing)} must be given, or else a `file`.")
    law = probabilities(terms.pop("arrivals"))
    dynamics = _dynamics(law=law, **terms)
    labels = {"x": Labels(("customer",), np.arange(law.size) + 1)}
    return tabled_or_simulated(
        tables, law, lambda: _with_tables(dynamics, law, labels), lambda: _simulated(dynamics, law, labels)
    )


def _dynamics(horizon: int, capacity: Any, uses: Any, fares: Any, law: Law) -> Airline:
    check_horizon(horizon)
    if law.periods is not None:
        raise InputError("an airline has no long run, since its seats are never replaced. Give a plain law.")
    for name, given in [("capacity", capacity), ("uses", uses), ("fares", fares)]:
        require_list(name, given)
    for request in uses:
        require_list("a row of uses", request)
    types = len(fares)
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
    return Airline(
        horizon=int(horizon),
        objective="reward",
        state_columns=tuple(f"seats_{leg + 1}" for leg in range(len(capacity))),
        initial_state=tuple(map(int, capacity)),
        actions=tuple(Quantity(f"accept_{kind + 1}", 0, 1) for kind in range(types)),
        exogenous=np.arange(types, dtype=float),
        uses=np.array(uses, dtype=np.int64),
        fares=np.array(fares, dtype=float),
    )


def _simulated(dynamics: Airline, law: Law, labels: dict[str, Labels]) -> Scenario:
    widest = int(max(*dynamics.initial_state, law.size)) + 1
    size = dynamics.horizon * len(dynamics.state_columns) * widest
    require_at_most("stages x legs x seats or types", size, MAX_TABLE, "Use fewer legs, seats or stages.")
    return Scenario(dynamics, law, "airline", labels=labels)


def _with_tables(dynamics: Airline, law: Law, labels: dict[str, Labels]) -> Scenario:
    horizon = dynamics.horizon
    uses = dynamics.uses
    types = law.size
    shape = tuple(int(seats) + 1 for seats in dynamics.initial_state)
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
            earned=accepts * dynamics.fares,
        ),
        horizon=horizon,
        start=len(states) - 1,
    ).with_step_functions(StepFunctions(dynamics, dynamics))
    labels = {
        "state": Labels(dynamics.state_columns, states),
        "action": Labels(dynamics.action_layout.columns, accepts),
        **labels,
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


def _hub_and_spokes(spokes: int, horizon: int, load: float) -> dict[str, Any]:
    """A hub with a leg to and from each spoke. Cheap customers come first, and those who pay triple last.

    The expected demand for each leg is `load` times its seats.
    """
    trips = [(start, end) for start in range(spokes + 1) for end in range(spokes + 1) if start != end]
    spoke = np.arange(1, spokes + 1)
    legs = np.array([np.append(spoke == start, spoke == end) for start, end in trips], dtype=int)
    cheap = np.array([40 + 15 * (start + end) for start, end in trips])
    popularity = np.array([1 / (2 + start + 2 * end) for start, end in trips])
    dear_share = np.linspace(0, 1, horizon)[:, None] ** 2
    requests = 0.9 * np.hstack([(1 - dear_share) * popularity, dear_share * popularity]) / popularity.sum()
    uses = np.vstack([legs, legs])
    capacity = np.rint(requests.sum(axis=0) @ uses / load).astype(int)
    arrivals = stages([[*row, 0.1] for row in requests])  # the last type is no request
    fares = [*cheap.tolist(), *(3 * cheap).tolist(), 0]
    return _airline(horizon, capacity.tolist(), [*uses.tolist(), [0] * 2 * spokes], fares, arrivals)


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
    "airline-hub": _hub_and_spokes(spokes=4, horizon=150, load=1.4),
    "one-flight": _airline(25, [10], [[1]] * 3, [3000, 2000, 1000], [0.4, 0.3, 0.3]),
    **{f"multi-secretary-{rounds}": _secretaries(rounds) for rounds in (5, 10, 100)},
}
