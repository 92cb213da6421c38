"""Inventory control with a lead time and lost sales."""

import dataclasses
from dataclasses import dataclass
from typing import Any

import numpy as np

from exobench.errors import InputError, require_amount, require_count
from exobench.laws import LawLike, geometric, markov, poisson, probabilities, stages
from exobench.limits import check_size, power
from exobench.model import Labels, Model
from exobench.planning.references import values_on_grid
from exobench.scenarios import Reference, Scenario


@dataclass(frozen=True, eq=False, kw_only=True)
class InventoryModel(Model):
    """It has the capabilities `Sales` and `StockLevels`."""

    position: np.ndarray
    available: np.ndarray
    lead_time: int
    max_inventory: int
    holding_cost: float
    lost_sales_cost: float
    unit: int  # items in one unit of the tables

    def base_stock(self, level: int, states: np.ndarray) -> np.ndarray:
        return np.clip(level - self.position[states], 0, self.n_actions - 1).astype(np.int32)

    def censored(self) -> "InventoryModel":
        sales = np.minimum(self.available[..., None], np.arange(self.n_exogenous))
        kept = np.minimum(self.available[..., None] - sales, self.max_inventory)
        return dataclasses.replace(self, reward=self.lost_sales_cost * sales - self.holding_cost * kept)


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
    levels = range(
        0, (model.position.max() + n_orders) * law.unit, law.unit
    )  # past them, every order is the largest
    base_stock = Reference(
        lambda level: model.base_stock(level // law.unit, np.arange(len(states))), {"level": levels}
    )
    return Scenario(model, law, "inventory", labels=labels, references={"best_base_stock": base_stock})


def base_stock_costs(scenario: Scenario) -> np.ndarray:
    """[level]: the cost of each base-stock level, up to the one from which every order is the largest."""
    if "best_base_stock" not in scenario.references:
        raise InputError(f"{scenario.name} is not an inventory problem, so it has no base-stock policy.")
    return values_on_grid(scenario, scenario.references["best_base_stock"])


def _shop(horizon: int, lead: int, holding: int, lost: int, demand: Any, **caps: int) -> dict[str, Any]:
    costs = {"holding_cost": holding, "lost_sales_cost": lost}
    return {"problem": "inventory", "horizon": horizon, "lead_time": lead, **costs, "demand": demand, **caps}


PROBLEMS = {"inventory": inventory}
SCENARIOS = {
    "inventory-1": _shop(10, 2, 3, 8, poisson(3, max=8)),
    "inventory-2": _shop(1, 0, 3, 8, poisson(7, max=10)),
    "inventory-3": _shop(1, 0, 3, 8, poisson(7, max=20)),
    "inventory-4": _shop(15, 0, 3, 4, poisson(9, max=10)),
    "inventory-5": _shop(3, 0, 3, 3, stages([poisson(mean, max=25) for mean in (2, 4, 12)])),
    "inventory-6": _shop(3, 1, 10, 10, markov(0.8 * np.eye(11) + 0.2 / 11, first=[1 / 11] * 11)),
    "inventory-wide": _shop(5, 0, 3, 8, geometric(2, max=100), max_inventory=5, max_order=5),
}
