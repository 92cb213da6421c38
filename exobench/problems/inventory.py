"""Inventory control with a lead time, and lost sales or backorders."""

import dataclasses
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from exobench.dynamics import Dynamics, Quantity
from exobench.errors import InputError, require_amount
from exobench.laws import Law, LawLike, geometric, markov, negative_binomial, poisson, probabilities, stages
from exobench.limits import MAX_TABLE, check_size
from exobench.problems.inventory_dynamics import Inventory, LostSales
from exobench.problems.shared import caps, constant_order, heuristics, stock
from exobench.problems.shared.building import scenario_function, tabled_or_simulated
from exobench.problems.shared.caps import Costs
from exobench.problems.shared.pipeline import Pipeline, check_lead_time
from exobench.scenarios import Reference, Scenario
from exobench.tabular.model import StepFunctions
from exobench.tabular.references import values_on_grid

_CAPS = ("max_order", "max_position", "max_inventory", "max_backorder")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class InventoryModel(stock.StockModel):
    """Lost sales, so it has the capability `Sales` too. A kind is the stock on the shelf."""

    available: np.ndarray
    max_inventory: int
    holding_cost: float
    lost_sales_cost: float

    def censored(self) -> "InventoryModel":
        """The same problem, with a reward that depends on sales and not on demand."""
        shelf = np.arange(len(self.tables.shift))[:, None]
        sales = np.minimum(shelf, np.arange(self.n_exogenous))
        kept = np.minimum(shelf - sales, self.max_inventory)
        earned = self.lost_sales_cost * sales - self.holding_cost * kept
        return self.with_tables(dataclasses.replace(self.tables, earned=earned))


@scenario_function
def inventory(
    *,
    horizon: int,
    holding_cost: float,
    lost_sales_cost: float | None = None,
    backorder_cost: float | None = None,
    demand: LawLike,
    lead_time: int = 0,
    fixed_cost: float = 0,
    unit_cost: float = 0,
    salvage: float = 0,
    initial_stock: int = 0,
    max_inventory: int | None = None,
    max_order: int | None = None,
    max_position: int | None = None,
    max_backorder: int | None = None,
    compact: bool | None = None,
    free_disposal: bool | None = None,
    tables: bool | None = None,
) -> Scenario:
    """Keep stock of one item, with lost sales or backorders.

    In each stage an order is placed, the order of `lead_time` stages ago arrives, and demand is met.
    The state
    is the stock and the orders in transit, next to arrive first. Costs and caps are per item, also where
    demand is counted in packs. A cap that is left out gets a default, or without tables does not apply.

    Args:
        horizon: The number of stages in an episode.
        holding_cost: For each item that is kept after demand.
        lost_sales_cost: For each item of demand that is lost. Give this or `backorder_cost`.
        backorder_cost: For each item that is owed at the end of a stage.
        demand: The law of demand, from `exobench.laws`, or the probabilities of 0, 1, 2 and so on.
        lead_time: The stages from an order to its arrival.
        fixed_cost: For each order.
        unit_cost: For each item ordered.
        salvage: Earned for each item on hand after the last stage.
        initial_stock: The stock at the start, when nothing is in transit.
        max_inventory: Stock that is left beyond it is discarded for free.
        max_order: The largest order.
        max_position: The most that the stock and all orders may add up to.
        max_backorder: What is owed beyond it is charged once, and then dropped.
        compact: Whether the state counts the order that is about to arrive as stock.
        free_disposal: Plain lost sales with a bounded law is the Exo-MDP paper's problem, where stock above
            the largest demand is discarded for free. False gives the standard problem, which keeps it.
        tables: Whether to build tables. By default they are built if they fit.

    Returns:
        The scenario.
    """
    arguments = dict(locals())
    law = probabilities(demand)
    check_size(1, 1, law.size, horizon)
    check_lead_time(lead_time)
    if (lost_sales_cost is None) == (backorder_cost is None):
        raise InputError(
            "lost_sales_cost or backorder_cost must be given. Leave the other out, or set it to null."
        )
    backorders = backorder_cost is not None
    if max_backorder and not backorders:
        raise InputError("max_backorder is given, but sales are lost. Drop it, or give backorder_cost.")
    if compact and salvage and lead_time:
        raise InputError("salvage is for stock on hand, which a compact state does not show. Drop compact.")
    require_amount("fixed_cost", fixed_cost)
    shortage = {"backorder_cost": backorder_cost} if backorders else {"lost_sales_cost": lost_sales_cost}
    amounts = caps.per_item(holding_cost=holding_cost, **shortage, unit_cost=unit_cost, salvage=salvage)
    costs = Costs._make([*(cost * law.unit for cost in amounts.values()), float(fixed_cost), backorders])
    given = caps.in_packs(
        law,
        initial_stock=initial_stock,
        max_inventory=max_inventory,
        max_order=max_order,
        max_position=max_position,
        max_backorder=max_backorder,
    )
    start = given.pop("initial_stock", 0)
    for name in ("max_inventory", "max_position"):
        if start > given.get(name, start):
            raise InputError(f"initial_stock is above {name}. Raise {name}, or leave it out.")

    # The paper's problem keeps its caps, and while they fit its states, on which stored results depend.
    is_papers = max_position is None and not (
        backorders or fixed_cost or unit_cost or salvage or start or law.open_ended
    )
    if free_disposal is not None:
        _check_free_disposal(free_disposal, is_papers, max_inventory)
        is_papers &= free_disposal
    uncapped = partial(_dynamics, law, horizon, lead_time, costs, start, given)
    is_compact = not salvage and compact is not False

    def simulated() -> Scenario:
        dynamics = uncapped(is_compact)
        return Scenario(dynamics, law, "inventory", labels=stock.demand_labels(law), notes=dynamics.notes)

    tabled = partial(_tabled, arguments, law, costs, start, given, is_papers)
    return tabled_or_simulated(tables, law, tabled, simulated)


def _tabled(
    arguments: dict[str, Any], law: Law, costs: Costs, start: int, users_caps: dict[str, int], is_papers: bool
) -> Scenario:
    """The scenario with tables, for which a cap that the user left out gets a default."""
    horizon, lead_time, compact, salvage, max_inventory, max_position = (
        arguments[name]
        for name in ("horizon", "lead_time", "compact", "salvage", "max_inventory", "max_position")
    )
    given = users_caps
    if is_papers:
        given = dict.fromkeys(("max_inventory", "max_order"), law.size - 1) | given
    pipeline = caps.one_source(law, horizon, lead_time, costs, start, given)
    n_orders, in_full = pipeline.max_order + 1, dataclasses.replace(pipeline, compact=False)
    as_in_paper = is_papers and not compact and in_full.count_states() * n_orders * law.size <= MAX_TABLE
    if as_in_paper or salvage or compact is False:
        pipeline = in_full

    fix = "Lower lead_time, max_position, max_inventory, max_order or the largest demand."
    shelves = pipeline.max_backorder + pipeline.max_inventory + n_orders
    check_size(pipeline.count_states(), n_orders, law.size, horizon, fix, kinds=shelves)
    build = partial(_dynamics, law, horizon, lead_time, costs, start)
    all_given = {name: getattr(pipeline, name) for name in _CAPS if getattr(pipeline, name) is not None}
    functions = StepFunctions(
        capped=build(all_given, pipeline.compact),
        uncapped=build(users_caps, pipeline.compact),
        same_optimum=not is_papers,
    )
    model = _model(pipeline, law, horizon, costs, start).with_step_functions(functions)
    all_caps = pipeline.notes(law.unit)
    if is_papers and max_inventory is None and not law.context.by_action:
        all_caps["free_disposal"] = True  # which stands for the default max_inventory
        del all_caps["max_inventory"]
    defaults = caps.left_out(inventory, arguments, all_caps, model)
    is_stock_unlimited = not is_papers and max_position is None and max_inventory is None
    states = pipeline.labels(law.unit)
    return Scenario(
        model,
        law,
        "inventory",
        labels={"state": states, **stock.labels(n_orders, law)},
        notes={} if as_in_paper else pipeline.notes(law.unit),
        references=_references(model, functions.capped, states.values, costs, start, is_stock_unlimited),
        default_caps=defaults,
    )


def _dynamics(
    law: Law, horizon: int, lead_time: int, costs: Costs, start: int, given: dict[str, int], is_compact: bool
) -> Inventory:
    """The step function in items, with only the caps that are `given`. All arguments count in packs."""
    unit = law.unit
    in_items = {name: given[name] * unit if name in given else math.inf for name in _CAPS}
    if "max_order" not in given:
        in_items["max_order"] = caps.wide_order(law, lead_time, costs)
    in_transit = lead_time - (is_compact and lead_time > 0)
    fields: dict[str, Any] = {
        "horizon": int(horizon),
        "objective": "cost",
        "state_columns": ("stock", *(f"in_transit_{order + 1}" for order in range(in_transit))),
        "initial_state": (start * unit, *[0] * in_transit),
        "actions": (Quantity("order", 0, in_items.pop("max_order"), unit),),
        "exogenous": law.values,
        "lead_time": int(lead_time),
        "is_compact": is_compact,
        "holding_cost": costs.holding / unit,
        "shortage_cost": costs.shortage / unit,
        "fixed_cost": costs.fixed,
        "unit_cost": costs.unit / unit,
        "salvage": costs.salvage / unit,
        **in_items,
    }
    if costs.backorders:
        return Inventory(**fields)
    fields["max_backorder"] = 0
    return LostSales(**fields, lost_sales_cost=costs.shortage / unit)


def _check_free_disposal(free_disposal: bool, is_papers: bool, max_inventory: int | None) -> None:
    if not isinstance(free_disposal, bool | np.bool_):
        raise InputError(f"free_disposal is {free_disposal!r}, but must be true or false.")
    if not free_disposal and max_inventory is not None:
        raise InputError(
            "free_disposal is false, but max_inventory discards stock. Give max_position instead."
        )
    if free_disposal and not is_papers and max_inventory is None:
        raise InputError("free_disposal needs max_inventory here: the stock above which it is discarded.")


def _model(pipeline: Pipeline, law: Law, horizon: int, costs: Costs, start: int) -> stock.StockModel:
    orders = np.arange(pipeline.max_order + 1)
    paid = -costs.unit * orders - costs.fixed * (orders > 0) if costs.unit or costs.fixed else 0.0
    tables = pipeline.tables(orders, 0 * orders, paid, law.size, costs.holding, costs.shortage)
    terms: dict[str, Any] = {
        "tables": tables,
        "horizon": horizon,
        "start": pipeline.number_of(start),
        "objective": "cost",
        "terminal": costs.salvage * np.maximum(pipeline.states[:, 0], 0),
        "position": pipeline.position,
        "lead_time": pipeline.lead_time,
        "unit": law.unit,
        "max_position": pipeline.max_position,
    }
    if costs.backorders:
        return stock.StockModel(**terms)
    return InventoryModel(
        **terms,
        available=tables.kind,
        max_inventory=pipeline.max_inventory,
        holding_cost=costs.holding,
        lost_sales_cost=costs.shortage,
    )


def _references(
    model: stock.StockModel, capped: Dynamics, states: Any, costs: Costs, start: int, is_stock_unlimited: bool
) -> dict[str, Reference]:
    """The heuristics on the tables of `model`, whose `states` are those of the step function `capped`."""
    unit = model.unit
    lowest = int(model.position.min()) * unit
    positions = range(lowest, int(model.position.max()) * unit + 1, unit)
    references = heuristics.on_tables(capped, states, level=model.levels, reorder_point=positions)
    if lowest < 0:  # with backorders and dear orders, the best level can be negative
        references["best_base_stock"] = references["best_base_stock"]._replace(
            extra_grid={"level": range(-unit, lowest - 1, -unit)}
        )
    if "best_constant_order" in references and is_stock_unlimited and costs.overage > 0:
        uncapped = partial(constant_order.costs_by_order, costs=costs, lead_time=model.lead_time, start=start)
        references["best_constant_order"] = references["best_constant_order"]._replace(values=uncapped)
    return references


def base_stock_costs(scenario: Scenario) -> np.ndarray:
    """Find the exact cost of an episode under each base-stock level.

    Args:
        scenario: An inventory problem with tables.

    Returns:
        `[level]`: the costs, up to the level from which every order is the largest one.
    """
    if "best_base_stock" not in scenario.references:
        raise InputError(f"{scenario.name} is not an inventory problem, so it has no base-stock policy.")
    return values_on_grid(scenario, scenario.references["best_base_stock"])


def _shop(horizon: int, lead: int, holding: int, lost: int, demand: Any, **more: int) -> dict[str, Any]:
    costs = {"holding_cost": holding, "lost_sales_cost": lost}
    return {"problem": "inventory", "horizon": horizon, "lead_time": lead, **costs, "demand": demand, **more}


def _batches(horizon: int, backorder: int, fixed: int, demand: Any) -> dict[str, Any]:
    costs = {"holding_cost": 1, "backorder_cost": backorder, "fixed_cost": fixed}
    return {"problem": "inventory", "horizon": horizon, **costs, "demand": demand}


_SEASON = stages([poisson(mean) for mean in (1, 2, 4, 6, 4, 2)])
_BUSY_SEASON = stages([poisson(mean) for mean in (20, 40, 60, 40)])

PROBLEMS = {"inventory": inventory}
SCENARIOS = {
    "inventory-1": _shop(10, 2, 3, 8, poisson(3, max=8)),
    "inventory-2": _shop(1, 0, 3, 8, poisson(7, max=10)),
    "inventory-3": _shop(1, 0, 3, 8, poisson(7, max=20)),
    "inventory-4": _shop(15, 0, 3, 4, poisson(9, max=10)),
    "inventory-5": _shop(3, 0, 3, 3, stages([poisson(mean, max=25) for mean in (2, 4, 12)])),
    "inventory-6": _shop(3, 1, 10, 10, markov(0.8 * np.eye(11) + 0.2 / 11, first=[1 / 11] * 11)),
    "inventory-wide": _shop(5, 0, 3, 8, geometric(2, max=100), max_inventory=5, max_order=5),
    "inventory-lumpy": _shop(6, 0, 1, 9, negative_binomial(3, cv=1), unit_cost=2, salvage=1),
    "lost-sales-1": _shop(10, 1, 1, 4, poisson(5)),
    "lost-sales-2": _shop(20, 2, 1, 19, poisson(5)),
    "lost-sales-4": _shop(20, 4, 1, 39, geometric(5)),
    "lost-sales-6": _shop(50, 6, 1, 4, poisson(5)) | {"tables": False},
    "lost-sales-10": _shop(50, 10, 1, 19, poisson(5)),
    "backorder-small": _batches(8, 4, 8, poisson(3)),
    "backorder-seasonal": _batches(6, 5, 6, _SEASON),
    "backorder-batch": _batches(20, 9, 64, poisson(10)),
    "backorder-peak": _batches(4, 10, 100, _BUSY_SEASON),
}
