"""Inventory control with a lead time and lost sales."""

import numpy as np

from exobench.errors import require_amount, require_count
from exobench.laws import LawLike, probabilities
from exobench.limits import check_size, power
from exobench.model import InventoryModel, Labels
from exobench.scenarios import Scenario


def inventory(
    *,
    horizon: int,
    holding_cost: float,
    lost_sales_cost: float,
    demand: LawLike,
    lead_time: int = 0,
    max_inventory: int | None = None,
    max_order: int | None = None,
) -> Scenario:
    """Each stage: order; receive the order of `lead_time` stages ago; meet demand; discard any excess.

    The state is the stock and the orders in transit, next to arrive first. The caps default to the
    largest demand. Where demand is counted in packs, costs, caps and labels are still per item.
    """
    law = probabilities(demand)
    require_count("lead_time", lead_time)
    require_amount("holding_cost", holding_cost)
    require_amount("lost_sales_cost", lost_sales_cost)

    def in_packs(name: str, cap: int | None) -> int:
        if cap is None:
            return law.size - 1
        require_count(name, cap)
        return -(-cap // law.unit)

    most_kept, n_orders = in_packs("max_inventory", max_inventory), in_packs("max_order", max_order) + 1
    fix = "Lower lead_time, max_inventory, max_order or the largest demand."
    check_size((most_kept + 1) * power(max(n_orders, 2), lead_time), n_orders, law.size, horizon, fix)

    shape = (most_kept + 1,) + (n_orders,) * lead_time
    states = np.indices(shape, dtype=np.int32).reshape(len(shape), -1).T
    # As digits in base n_orders, the pipeline is the orders in transit followed by the new one.
    in_transit = n_orders**lead_time
    pipeline = (np.arange(len(states)) % in_transit)[:, None] * n_orders + np.arange(n_orders)
    arriving, waiting = np.divmod(pipeline.astype(np.int32), in_transit)
    available = states[:, :1] + arriving
    left = available[..., None] - np.arange(law.size, dtype=np.int32)
    kept = left.clip(0, most_kept)
    holding, lost = float(holding_cost * law.unit), float(lost_sales_cost * law.unit)
    model = InventoryModel(
        next_state=kept * in_transit + waiting[..., None],
        reward=lost * np.minimum(left, 0) - holding * kept,
        horizon=horizon,
        objective="cost",
        position=states.sum(axis=1),
        available=available,
        lead_time=lead_time,
        max_inventory=most_kept,
        holding_cost=holding,
        lost_sales_cost=lost,
        unit=law.unit,
    )
    labels = {
        "state": Labels(
            ("stock", *(f"in_transit_{order + 1}" for order in range(lead_time))), states * law.unit
        ),
        "action": Labels(("order",), np.arange(n_orders) * law.unit),
        "x": Labels(("demand",), np.arange(law.size) * law.unit),
    }
    return Scenario(model, law, "inventory", labels=labels)
