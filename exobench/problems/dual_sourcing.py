"""A slow supplier and a dear one that delivers at once (Böttcher, Asikis and Fragkos 2023)."""

from typing import Any

import numpy as np

from exobench.context import Context
from exobench.errors import InputError
from exobench.labels import Labels
from exobench.laws import Law, LawLike, poisson, probabilities, stages, uniform
from exobench.limits import check_size
from exobench.problems.shared import caps
from exobench.problems.shared.building import scenario_function
from exobench.problems.shared.pipeline import Pipeline, check_lead_time
from exobench.scenarios import Reference, Scenario
from exobench.tabular.cap_check import widen_over_horizon
from exobench.tabular.model import Model


@scenario_function
def dual_sourcing(
    *,
    horizon: int,
    lead_time: int,
    holding_cost: float,
    backorder_cost: float,
    expedite_cost: float,
    demand: LawLike,
    unit_cost: float = 0,
    max_order: int | None = None,
    max_expedite: int | None = None,
    max_position: int | None = None,
    max_backorder: int | None = None,
) -> Scenario:
    """Each stage: order from both; receive what is expedited or `lead_time` stages old; meet or owe demand.

    Every unit costs `unit_cost`, and an expedited one `expedite_cost` more. The state is the net stock, with
    the regular order that arrives now, and then those still in transit.
    """
    arguments = dict(locals())
    law = probabilities(demand)
    check_size(1, 1, law.size, horizon)
    check_lead_time(lead_time, least=1)
    if law.context.by_action:
        raise InputError("dual-sourcing needs demand that does not depend on the action.")
    holding, owing, unit, premium = caps.per_pack(
        law,
        holding_cost=holding_cost,
        backorder_cost=backorder_cost,
        unit_cost=unit_cost,
        expedite_cost=expedite_cost,
    )
    given = caps.in_packs(
        law,
        max_order=max_order,
        max_expedite=max_expedite,
        max_position=max_position,
        max_backorder=max_backorder,
    )
    costs = caps.Costs(holding, owing, unit, backorders=True)
    pipeline, most_expedited = _with_caps(law, horizon, lead_time, costs, premium, given)
    shape = pipeline.max_order + 1, most_expedited + 1
    fix = "Lower lead_time, max_order, max_expedite, max_position or max_backorder."
    shelves = pipeline.max_backorder + pipeline.max_inventory + 1
    check_size(pipeline.count_states(), shape[0] * shape[1], law.size, horizon, fix, kinds=shelves)

    regular, expedited = np.indices(shape).reshape(2, -1)
    paid = -unit * (regular + expedited) - premium * expedited
    tables = pipeline.tables(regular, expedited, paid, law.size, holding, owing)
    labels = {
        "state": pipeline.labels(law.unit),
        "action": Labels(("order", "expedite"), np.column_stack([regular, expedited]) * law.unit),
        "x": Labels(("demand",), np.arange(law.size) * law.unit),
    }
    model = Model(tables=tables, horizon=horizon, start=pipeline.number_of(0), objective="cost")
    notes = pipeline.notes(law.unit) | {"max_expedite": most_expedited * law.unit}
    scenario = Scenario(
        model,
        law,
        "dual-sourcing",
        labels=labels,
        notes=notes,
        references=_dual_indices(pipeline, most_expedited, law.unit),
        default_caps=caps.left_out(dual_sourcing, arguments, notes, model),
    )
    # The formulas suit a pipeline that is running. Filling an empty one can call for larger orders.
    return widen_over_horizon(scenario)


def _with_caps(
    law: Law, horizon: int, lead_time: int, costs: caps.Costs, premium: float, given: dict[str, int]
) -> tuple[Pipeline, int]:
    """The pipeline and the largest expedited order. A cap that is left out is set by a formula."""
    swing = 0 if law.context == Context() else caps.level(law, 1, costs)  # of the stock that is aimed at
    refill, level = law.size - 1 + swing, caps.level(law, lead_time + 1, costs) + swing
    expedite = given.get("max_expedite", refill)
    clears_debts = expedite >= refill and costs.unit + premium < costs.shortage
    order = given.get("max_order", refill if clears_debts else level + law.size - 1)
    # Where the regular supplier cannot keep up, it may pay to buy ahead.
    position = given.get("max_position", level + caps.shortfall(law, order, horizon))
    owed = given.get("max_backorder")
    if owed is None:
        owed = refill if clears_debts else caps.backlog(law, lead_time, costs, order, horizon)
    pipeline = Pipeline(
        lead_time=lead_time,
        max_order=order,
        max_inventory=position,
        max_backorder=owed,
        max_position=position,
    )
    return pipeline, expedite


def _dual_indices(pipeline: Pipeline, most_expedited: int, unit: int) -> dict[str, Reference]:
    """Expedite up to a stock of `level`, then order up to a position of `gap` more, but at most `cap`."""
    stock, position, top = pipeline.states[:, 0], pipeline.position, pipeline.max_inventory

    def actions(gap: int, level: int, cap: int = pipeline.max_order * unit) -> np.ndarray:
        expedited = np.clip(level // unit - stock, 0, np.minimum(most_expedited, top - position))
        regular = np.clip(min((level + gap) // unit, top) - position - expedited, 0, cap // unit)
        return regular * (most_expedited + 1) + expedited

    def in_items(low: int, high: int) -> range:
        return range(low * unit, (high + 1) * unit, unit)

    grid = {"gap": in_items(0, top + pipeline.max_backorder), "level": in_items(-pipeline.max_backorder, top)}
    return {
        "best_dual_index": Reference(actions, {**grid}, multimodal=("gap",)),
        "best_capped_dual_index": Reference(
            actions, {"cap": in_items(0, pipeline.max_order), **grid}, ("gap",)
        ),
    }


def _sources(horizon: int, lead: int, expedite: int, demand: Any, **more: int) -> dict[str, Any]:
    costs = {"holding_cost": 5, "backorder_cost": 495, "expedite_cost": expedite}
    return {
        "problem": "dual-sourcing",
        "horizon": horizon,
        "lead_time": lead,
        **costs,
        "demand": demand,
    } | more


_SEASON = stages([poisson(mean, max=6) for mean in (1, 1, 2, 3, 2, 1)])
_SMALL = {"backorder_cost": 45, "max_order": 6, "max_expedite": 6, "max_position": 15, "max_backorder": 6}

PROBLEMS = {"dual-sourcing": dual_sourcing}
SCENARIOS = {
    "dual-sourcing-2": _sources(12, 2, 10, uniform(0, 4)),
    "dual-sourcing-4": _sources(20, 4, 20, uniform(0, 4)),
    "dual-sourcing-season": _sources(6, 2, 10, _SEASON, **_SMALL),
}
