"""The `perishable` family: stock that expires after a fixed shelf life.

The problem is that of De Moor, Gijsbrechts and Boute (2022), as stated by Farrington et al. (2025).
"""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Literal

import numpy as np

from exobench.dynamics import Heuristic, Quantity
from exobench.errors import require_count, unknown
from exobench.labels import Labels
from exobench.laws import Law, LawLike, gamma, markov, poisson, probabilities, stages
from exobench.limits import MAX_COLUMNS, check_horizon, check_size, power, require_at_most
from exobench.problems.shared import caps, heuristics, stock
from exobench.problems.shared.building import scenario_function, tabled_or_simulated
from exobench.scenarios import Scenario
from exobench.stock import WithSales, WithStockLevels
from exobench.tabular.model import StepFunctions
from exobench.tabular.tables import Tables

ISSUES = ("fifo", "lifo")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Perishable(WithStockLevels, WithSales):
    """The step function of stock that expires. Everything counts in items.

    The state followed by the order is a queue. Its first `shelf_life` entries are the shelf, oldest first,
    and the rest are in transit. Where nothing outlasts a stage, the state is one column that is always 0.

    Attributes:
        shelf_life: The number of stages in which an item can be sold.
        issue: Whether customers take the oldest items ("fifo") or the freshest ("lifo").
        waste_cost: For each item that expires.
        unit_cost: For each item ordered.
    """

    shelf_life: int
    issue: str
    waste_cost: float
    unit_cost: float

    stock_expires: ClassVar[bool] = True

    def shelf(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The stock `[path]` of all ages that demand meets, after `actions` are taken in `states`."""
        on_hand = states[: self.shelf_life].sum(axis=0)
        return on_hand if self.lead_time else on_hand + actions[0]

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Order, meet the demand x, and waste what expires. See `Dynamics.step` for the arguments."""
        life = self.shelf_life
        carried = life + self.lead_time - 1
        queue = np.concatenate([states[:carried], actions], dtype=float)
        unmet = x
        for age in range(life) if self.issue == "fifo" else reversed(range(life)):
            sold = np.minimum(queue[age], unmet)
            queue[age] -= sold
            unmet = unmet - sold
        costs = (
            self.lost_sales_cost * unmet
            + self.holding_cost * queue[1:life].sum(axis=0)
            + self.waste_cost * queue[0]
            + self.unit_cost * actions[0]
        )
        return queue[1:] if carried else np.zeros_like(states), 0.0 - costs

    def marginal_costs(self, periods: int) -> tuple[float, np.ndarray]:
        """As `WithStockLevels.marginal_costs`. An item that expires also loses what was paid for it."""
        leftover = np.append(
            np.full(self.shelf_life - 1, self.holding_cost), self.waste_cost + self.unit_cost
        )
        return self.lost_sales_cost - self.unit_cost, leftover

    @property
    def notes(self) -> dict[str, float | str]:
        """The largest order."""
        return {"max_order": self.actions[0].high}

    def heuristics(self) -> dict[str, Heuristic]:
        """Base stock, which ignores the age of the stock."""
        order = self.actions[0]
        top = (self.shelf_life + self.lead_time) * min(order.high, self.exogenous[-1])
        levels = range(0, int(top) + 1, int(order.step or 1))
        return {"best_base_stock": Heuristic(self.base_stock, {"level": levels}, guess=self._guess)}

    def _guess(self, law: np.ndarray) -> dict[str, float]:
        return {"level": (self.lead_time + 1) * float(law @ self.exogenous)}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PerishableModel(stock.StockModel):
    """The tables of `Perishable`, with the capability `Sales`. A kind is what the shelf holds of each age.

    Attributes:
        on_shelf: `[kind]`: the stock of all ages, in the law's units.
        lost_sales_cost: For each such unit.
    """

    on_shelf: np.ndarray
    lost_sales_cost: float

    @cached_property
    def available(self) -> np.ndarray:
        """`[state, action]`: the stock on the shelf when demand comes."""
        return self.on_shelf[self.tables.kind]

    def censored(self) -> "PerishableModel":
        """The model as a shop sees it: each sale earns `lost_sales_cost`, and lost sales cannot be seen."""
        sales = np.minimum(self.on_shelf[:, None], np.arange(self.n_exogenous))
        # A demand equal to the sales leaves the same stock, and loses nothing.
        earned = np.take_along_axis(self.tables.earned, sales, axis=1) + self.lost_sales_cost * sales
        return self.with_tables(dataclasses.replace(self.tables, earned=earned))


@scenario_function
def perishable(
    *,
    horizon: int,
    shelf_life: int,
    holding_cost: float,
    lost_sales_cost: float,
    waste_cost: float,
    demand: LawLike,
    unit_cost: float = 0,
    lead_time: int = 1,
    issue: Literal["fifo", "lifo"] = "fifo",
    max_order: int | None = None,
    tables: bool | None = None,
) -> Scenario:
    """Order one item that expires, such as milk or blood platelets. Demand that cannot be met is lost.

    In each stage an order is placed, demand is met, and the items whose life is over are wasted. The state
    is the stock by the number of stages that it has left, and then the orders in transit, with the next to
    arrive first. A shelf life of 1 with no lead time is the newsvendor problem.

    Args:
        horizon: The number of stages in an episode.
        shelf_life: The number of stages in which an item can be sold, counted from its arrival.
        holding_cost: For each item that is kept until the next stage.
        lost_sales_cost: For each item of demand that is not met.
        waste_cost: For each item that expires.
        demand: The law of demand, from `exobench.laws`, or the probabilities of 0, 1, 2 and so on.
        unit_cost: For each item ordered.
        lead_time: The number of stages until an order is on the shelf, fresh.
        issue: Whether customers take the oldest items ("fifo") or the freshest ("lifo").
        max_order: The largest order. By default it is too wide to matter.
        tables: Whether to build tables. By default they are built if they fit.

    Returns:
        The scenario. Its heuristic is base stock.
    """
    arguments = dict(locals())
    law = probabilities(demand)
    check_horizon(horizon)
    require_count("shelf_life", shelf_life, least=1)
    require_count("lead_time", lead_time)
    carried = int(shelf_life + lead_time - 1)
    require_at_most("shelf_life + lead_time - 1", carried, MAX_COLUMNS, "Count in longer periods.")
    if issue not in ISSUES:
        raise unknown("issue", issue, ISSUES)
    costs = {
        "holding_cost": holding_cost,
        "lost_sales_cost": lost_sales_cost,
        "waste_cost": waste_cost,
        "unit_cost": unit_cost,
    }
    amounts = caps.per_item(**costs)
    given = caps.in_packs(law, max_order=max_order)
    # An order above the largest demand of a whole shelf life could never be sold.
    largest_order = given.get("max_order", int(shelf_life) * caps.largest_demand(law))
    columns = [f"life_{left + 1}" for left in range(shelf_life)]
    columns += [f"in_transit_{order + 1}" for order in range(lead_time)]
    dynamics = Perishable(
        horizon=int(horizon),
        objective="cost",
        state_columns=tuple(columns[:carried]) or ("stock",),
        initial_state=(0,) * max(carried, 1),
        actions=(Quantity("order", 0, largest_order * law.unit, law.unit),),
        exogenous=law.values,
        lead_time=int(lead_time),
        shelf_life=int(shelf_life),
        issue=issue,
        **amounts,
    )
    return tabled_or_simulated(
        tables,
        law,
        lambda: _with_tables(dynamics, law, arguments),
        lambda: Scenario(dynamics, law, "perishable", labels=stock.demand_labels(law), notes=dynamics.notes),
    )


def _with_tables(uncapped: Perishable, law: Law, arguments: dict[str, Any]) -> Scenario:
    """The scenario with tables, in which `max_order` gets a tighter default. They count in packs."""
    life = uncapped.shelf_life
    holding, lost, waste, unit_cost = (
        getattr(uncapped, f"{name}_cost") * law.unit for name in ("holding", "lost_sales", "waste", "unit")
    )
    if arguments["max_order"] is not None:
        n_orders = uncapped.n_actions
    elif law.context.by_action:
        n_orders = law.table.shape[2]
    else:
        n_orders = caps.level(law, 1, caps.Costs(holding, lost)) + 1
    carried = life + uncapped.lead_time - 1
    fix = "Lower shelf_life, lead_time or max_order."
    n_states = power(max(n_orders, 2), carried)
    check_size(n_states, n_orders, law.size, uncapped.horizon, fix, kinds=power(n_orders, life))

    # Written as digits in base `n_orders`, a state and an order are the shelf and then the orders in transit.
    states = _digits(n_orders, carried)
    shelves = _digits(n_orders, life)
    n_queues = n_orders**uncapped.lead_time
    pairs = np.arange(len(states) * n_orders, dtype=np.int32).reshape(-1, n_orders)
    kind, offset = np.divmod(pairs, n_queues)
    after, kept, wasted = _meet_demand(shelves, n_orders, law.size, uncapped.issue)
    on_shelf = shelves.sum(axis=1, dtype=np.int32)
    earned = lost * np.minimum(on_shelf[:, None] - np.arange(law.size), 0) - holding * kept - waste * wasted
    paid = -unit_cost * np.arange(n_orders)
    capped = dataclasses.replace(
        uncapped, actions=(uncapped.actions[0]._replace(high=(n_orders - 1) * law.unit),)
    )
    model = PerishableModel(
        tables=Tables(offset=offset, kind=kind, shift=after * n_queues, earned=earned, paid=paid),
        horizon=uncapped.horizon,
        objective="cost",
        position=states.sum(axis=1, dtype=np.int32),
        lead_time=uncapped.lead_time,
        unit=law.unit,
        on_shelf=on_shelf,
        lost_sales_cost=lost,
    ).with_step_functions(StepFunctions(capped, uncapped))
    in_items = states * law.unit if carried else np.zeros(1, dtype=int)
    labels = {"state": Labels(capped.state_columns, in_items)} if carried else {}
    return Scenario(
        model,
        law,
        "perishable",
        labels=labels | stock.labels(n_orders, law),
        notes=capped.notes,
        references=heuristics.on_tables(capped, in_items, level=model.levels),
        default_caps=caps.left_out(perishable, arguments, capped.notes, model),
    )


def _digits(base: int, count: int) -> np.ndarray:
    """[number, digit], highest first."""
    return np.indices((base,) * count, dtype=np.int32).reshape(count, base**count).T


def _meet_demand(
    shelves: np.ndarray, base: int, n_demands: int, issue: str
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """[shelf, demand]: the stock that outlasts the stage, as digits and in all, and that which expires."""
    life = shelves.shape[1]
    unmet = np.tile(np.arange(n_demands, dtype=np.int32), (len(shelves), 1))
    after, kept, wasted = (np.zeros_like(unmet) for _ in range(3))
    for column in range(life) if issue == "fifo" else reversed(range(life)):
        left = np.maximum(shelves[:, [column]] - unmet, 0)
        unmet -= shelves[:, [column]] - left
        if column == 0:
            wasted = left
        else:
            after += left * base ** (life - 1 - column)
            kept += left
    return after, kept, wasted


def _milk(horizon: int, life: int, lead: int, issue: str, demand: Any, max_order: int = 10) -> dict[str, Any]:
    terms = {
        "horizon": horizon,
        "shelf_life": life,
        "lead_time": lead,
        "issue": issue,
        "max_order": max_order,
    }
    costs = {"unit_cost": 3, "holding_cost": 1, "lost_sales_cost": 5, "waste_cost": 7}
    return {"problem": "perishable", **terms, **costs, "demand": demand}


_STEADY = gamma(4, cv=0.5)
_WEEK = stages([poisson(mean) for mean in (2, 2, 3, 3, 5, 6, 2)])
_STICKY = markov(0.7 * np.eye(6) + 0.3 / 6, first=[1 / 6] * 6)

PROBLEMS = {"perishable": perishable}
SCENARIOS = {
    "perishable-fifo": _milk(10, 2, 1, "fifo", _STEADY),
    "perishable-lifo": _milk(10, 2, 1, "lifo", _STEADY),
    "perishable-week": _milk(7, 2, 1, "fifo", _WEEK, max_order=8) | {"lost_sales_cost": 12},
    "perishable-markov": _milk(6, 2, 1, "fifo", _STICKY, max_order=6) | {"lost_sales_cost": 12},
    "perishable-4": _milk(14, 4, 2, "fifo", _STEADY),
    "perishable-5": _milk(14, 5, 2, "fifo", _STEADY),
    "perishable-7": _milk(40, 7, 4, "fifo", _STEADY, max_order=20),
}
