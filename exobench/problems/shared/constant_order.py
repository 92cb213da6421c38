"""The exact cost of always ordering the same amount, with lost sales and no cap on the stock.

Stock can pile up under this policy, far past the caps that suit the optimal one. But the orders in transit
never vary, so it needs only a small model of its own, whose state is the stock.
"""

import math

import numpy as np

from exobench.problems.shared.caps import Costs, highest_mean
from exobench.scenarios import Scenario
from exobench.tabular.exact import stationary_value
from exobench.tabular.long_run import ACCURACY
from exobench.tabular.model import Model
from exobench.tabular.tables import Tables


def costs_by_order(
    scenario: Scenario, average: bool, discount: float | None, *, costs: Costs, lead_time: int, start: int
) -> np.ndarray:
    """The cost of each constant order.

    Args:
        scenario: An inventory problem with lost sales, for its law, horizon and largest order.
        average, discount: The criterion, as for `solve`.
        costs, lead_time, start: The problem's costs, lead time and initial stock, in the law's units.

    Returns:
        The costs `[order]`. The cost is convex in the order, so the work stops once it is clearly rising,
        and the larger orders are given as infinite.
    """
    law = scenario.law
    values = np.full(scenario.model.n_actions, math.inf)
    is_long_run = average or discount is not None
    smallest_demand = law.table.any(axis=(0, 1, 2)).argmax()
    for order in range(len(values)):
        if average and order > smallest_demand and order >= highest_mean(law) - 1e-4:
            break  # the stock grows without bound
        cost_to_beat = values.min() if is_long_run else max(values[0], 0)
        most_stock = start + 2 * law.size
        last = math.inf
        while True:  # double the room for stock until the cost no longer depends on it
            model = _model(order, most_stock, scenario, costs, lead_time, start)
            value = stationary_value(Scenario(model, law), np.zeros(model.n_states, int), average, discount)
            if math.isclose(value, last, rel_tol=3 * ACCURACY, abs_tol=1e-12):
                break
            if value > max(last, cost_to_beat):
                return values
            last = value
            most_stock *= 2
        values[order] = value
        if value > cost_to_beat:
            break
    return values


def _model(
    order: int, most_stock: int, scenario: Scenario, costs: Costs, lead_time: int, start: int
) -> Model:
    """A state is the number of stages until deliveries begin, and the stock. There is one action."""
    wait, stock = np.indices((lead_time + 1, most_stock + 1)).reshape(2, -1)
    left = np.arange(most_stock + order + 1)[:, None] - np.arange(scenario.law.size)  # [shelf, demand]
    kept = left.clip(0, most_stock)
    tables = Tables(
        offset=(np.maximum(wait - 1, 0) * (most_stock + 1))[:, None],
        kind=(stock + order * (wait == 0))[:, None],
        shift=kept,
        earned=costs.shortage * np.minimum(left, 0) - costs.holding * kept,
        paid=-costs.unit * order,
    )
    return Model(
        tables=tables,
        horizon=scenario.model.horizon,
        start=lead_time * (most_stock + 1) + start,
        objective="cost",
        terminal=costs.salvage * stock,
    )
