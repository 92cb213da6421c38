"""Stock that expires (De Moor, Gijsbrechts and Boute 2022), as stated by Farrington et al. 2025."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from exobench.errors import require_count, unknown
from exobench.labels import Labels
from exobench.laws import LawLike, gamma, markov, poisson, probabilities, stages
from exobench.limits import check_size, power
from exobench.problems.shared import caps, stock
from exobench.problems.shared.building import scenario_function
from exobench.scenarios import Scenario
from exobench.tabular.tables import Tables

ISSUES = ("fifo", "lifo")


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class PerishableModel(stock.StockModel):
    """It has the capability `Sales` too. A kind is what the shelf holds of each age."""

    on_shelf: np.ndarray  # [kind]
    lost_sales_cost: float

    @cached_property
    def available(self) -> np.ndarray:
        return self.on_shelf[self.tables.kind]

    def censored(self) -> "PerishableModel":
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
) -> Scenario:
    """Each stage: order; meet demand, oldest first (fifo) or freshest first (lifo); waste what expires.

    An order is on the shelf, fresh, `lead_time` stages later. The state is the stock by the stages that
    it has left, and then the orders in transit, next to arrive first.
    """
    arguments = dict(locals())
    law = probabilities(demand)
    require_count("shelf_life", shelf_life, least=1)
    require_count("lead_time", lead_time)
    if issue not in ISSUES:
        raise unknown("issue", issue, ISSUES)
    holding, lost, waste, unit = caps.per_pack(
        law,
        holding_cost=holding_cost,
        lost_sales_cost=lost_sales_cost,
        waste_cost=waste_cost,
        unit_cost=unit_cost,
    )
    given = caps.in_packs(law, max_order=max_order)
    enough = (
        law.table.shape[2] - 1 if law.context.by_action else caps.level(law, 1, caps.Costs(holding, lost))
    )
    base, digits = given.get("max_order", enough) + 1, shelf_life + lead_time - 1
    fix = "Lower shelf_life, lead_time or max_order."
    check_size(power(max(base, 2), digits), base, law.size, horizon, fix, kinds=power(base, shelf_life))

    # As digits in base max_order + 1, oldest first, a state and an order are the shelf and then the queue.
    states, shelves, queues = _digits(base, digits), _digits(base, shelf_life), base**lead_time
    kind, offset = np.divmod(np.arange(len(states) * base, dtype=np.int32).reshape(-1, base), queues)
    after, kept, wasted = _meet_demand(shelves, base, law.size, issue)
    on_shelf = shelves.sum(axis=1, dtype=np.int32)
    earned = lost * np.minimum(on_shelf[:, None] - np.arange(law.size), 0) - holding * kept - waste * wasted
    model = PerishableModel(
        tables=Tables(
            offset=offset, kind=kind, shift=after * queues, earned=earned, paid=-unit * np.arange(base)
        ),
        horizon=horizon,
        objective="cost",
        position=states.sum(axis=1, dtype=np.int32),
        lead_time=lead_time,
        unit=law.unit,
        on_shelf=on_shelf,
        lost_sales_cost=lost,
    )
    columns = [f"life_{left + 1}" for left in range(shelf_life)]
    columns += [f"in_transit_{order + 1}" for order in range(lead_time)]
    labels = {"state": Labels(tuple(columns[:digits]), states * law.unit)} if digits else {}
    notes: dict[str, float | str] = {"max_order": (base - 1) * law.unit}
    return Scenario(
        model,
        law,
        "perishable",
        labels=labels | stock.labels(base, law),
        notes=notes,
        references={"best_base_stock": stock.base_stock(model)},
        default_caps=caps.left_out(perishable, arguments, notes, model),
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
}
