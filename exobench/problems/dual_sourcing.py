"""The `dual-sourcing` family: a slow supplier, and a dear one that delivers at once.

The conventions are those of Böttcher, Asikis and Fragkos (2023).
"""

import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from exobench.context import Context
from exobench.dynamics import Dynamics, Heuristic, Quantity
from exobench.errors import InputError
from exobench.labels import Labels
from exobench.laws import Law, LawLike, poisson, probabilities, stages, uniform
from exobench.limits import check_size
from exobench.problems.shared import caps, heuristics, stock
from exobench.problems.shared.building import scenario_function, tabled_or_simulated
from exobench.problems.shared.pipeline import Pipeline, check_lead_time
from exobench.scenarios import Scenario
from exobench.tabular.cap_check import widen_over_horizon
from exobench.tabular.model import Model, StepFunctions


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class DualSourcing(Dynamics):
    """The step function of one item with two suppliers. Everything counts in items.

    The state is the net stock, which includes the regular order that arrives in this stage, and then the
    regular orders still in transit. The action is the regular order and the expedited one. The attributes
    are the arguments of `dual_sourcing`, with an infinite cap for one that is left out.
    """

    lead_time: int
    holding_cost: float
    backorder_cost: float
    expedite_cost: float
    unit_cost: float
    max_position: float
    max_backorder: float

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Order from both suppliers, and meet or owe the demand x. See `Dynamics.step` for the arguments."""
        order, expedited = actions
        left = states[0] + expedited - x
        rewards = (
            self.backorder_cost * np.minimum(left, 0)
            - self.holding_cost * np.maximum(left, 0)
            - self.unit_cost * (order + expedited)
            - self.expedite_cost * expedited
        )
        next_states = np.concatenate([states[1:], order[None]], dtype=float)
        next_states[0] += np.maximum(left, -self.max_backorder)
        return next_states, rewards

    def action_limits(self, stage: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The limits of each order in `states`, if the other is 0. Their sum is limited too."""
        lowest, highest = super().action_limits(stage, states)
        if self.max_position == math.inf:
            return lowest, highest
        return lowest, np.minimum(highest, self._room(states))

    def nearest_allowed(self, stage: int, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """As `Dynamics.nearest_allowed`. If both orders together are too large, the regular one is cut."""
        allowed = super().nearest_allowed(stage, states, actions)
        if self.max_position < math.inf:
            allowed[0] = np.minimum(allowed[0], self._room(states) - allowed[1])
        return allowed

    def random_actions(self, stage: int, states: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """As `Dynamics.random_actions`. A pair of orders that is too large is drawn again."""
        unit = self.actions[0].step
        n_amounts = self.action_limits(stage, states)[1] // unit + 1 + np.zeros((2, states.shape[1]))
        room = self._room(states)
        actions = np.empty_like(n_amounts)
        paths = np.arange(states.shape[1])
        while len(paths):  # at least half of the pairs are allowed
            actions[:, paths] = np.floor(rng.random((2, len(paths))) * n_amounts[:, paths]) * unit
            paths = paths[actions[:, paths].sum(axis=0) > room[paths]]
        return actions

    @property
    def notes(self) -> dict[str, float | str]:
        """The caps that there are."""
        limits = {
            "max_order": self.actions[0].high,
            "max_position": self.max_position,
            "max_backorder": self.max_backorder or math.inf,
            "max_expedite": self.actions[1].high,
        }
        return {name: cap for name, cap in limits.items() if cap < math.inf}

    def heuristics(self) -> dict[str, Heuristic]:
        """The dual-index policy, and the same with a cap on the regular order."""
        order = self.actions[0]
        unit = int(order.step)
        wide = math.ceil((self.lead_time + 1) * self.exogenous[-1] / unit) * unit
        top = int(min(self.max_position, wide))
        owed = int(min(self.max_backorder, wide))
        grid = {"gap": range(0, top + owed + 1, unit), "level": range(-owed, top + 1, unit)}
        orders = range(0, int(min(order.high, wide)) + 1, unit)
        return {
            "best_dual_index": Heuristic(self.dual_index, {**grid}, ("gap",), self._guess),
            "best_capped_dual_index": Heuristic(
                self.dual_index, {"cap": orders, **grid}, ("gap",), self._guess
            ),
        }

    def dual_index(self, states: np.ndarray, gap: Any, level: Any, cap: Any = math.inf) -> np.ndarray:
        """The orders `[2, path]` of a dual-index policy in `states`.

        It expedites up to a stock of `level`. It then orders up to a position of `level + gap`, but never
        more than `cap` at once.
        """
        position = states.sum(axis=0)
        wanted = np.minimum(level - states[0], self.max_position - position)
        expedited = stock.whole_packs(wanted, self.actions[1])
        wanted = np.minimum(level + gap, self.max_position) - position - expedited
        return np.stack([stock.whole_packs(np.minimum(wanted, cap), self.actions[0]), expedited])

    def _room(self, states: np.ndarray) -> np.ndarray:
        """`[path]`: the most that both orders may add up to."""
        return stock.whole_packs(
            self.max_position - states.sum(axis=0), self.actions[0]._replace(high=math.inf)
        )

    def _guess(self, law: np.ndarray) -> dict[str, float]:
        mean = float(law @ self.exogenous)
        ratio = self.backorder_cost / (self.backorder_cost + self.holding_cost or 1)
        level = float(self.exogenous[(law.cumsum()[:-1] < ratio).sum()])
        return {"level": level, "gap": self.lead_time * mean, "cap": 1.2 * mean}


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
    tables: bool | None = None,
) -> Scenario:
    """Order one item from a slow supplier and from a dear one. Demand that cannot be met is owed.

    In each stage both orders are placed, the expedited one arrives with the regular one that is due, and
    demand is met or owed. The state is the net stock, including the regular order that is due, and then
    the regular orders still in transit. The action is the pair `(order, expedite)`.

    Args:
        horizon: The number of stages in an episode.
        lead_time: The number of stages until a regular order arrives, 1 or more.
        holding_cost: For each item in stock at the end of a stage.
        backorder_cost: For each item that is owed at the end of a stage.
        expedite_cost: What an expedited item costs more than a regular one.
        demand: The law of demand, from `exobench.laws`, or the probabilities of 0, 1, 2 and so on.
        unit_cost: For each item ordered from either supplier.
        max_order: The largest regular order. Like each cap, it is too wide to matter by default.
        max_expedite: The largest expedited order.
        max_position: Orders that would take the stock plus the orders in transit above it are forbidden.
        max_backorder: What is owed beyond it is dropped.
        tables: Whether to build tables. By default they are built if they fit.

    Returns:
        The scenario. Its heuristics are the dual-index policy, with and without a cap.
    """
    arguments = dict(locals())
    law = probabilities(demand)
    check_size(1, 1, law.size, horizon)
    check_lead_time(lead_time, least=1)
    if law.context.by_action:
        raise InputError("dual-sourcing needs demand that does not depend on the action.")
    costs = caps.per_item(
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
    wide = (int(lead_time) + 1) * caps.largest_demand(law)
    dynamics = DualSourcing(
        horizon=int(horizon),
        objective="cost",
        state_columns=("stock", *(f"in_transit_{order}" for order in range(1, lead_time))),
        initial_state=(0,) * lead_time,
        exogenous=law.values,
        lead_time=int(lead_time),
        **_cap_fields(law.unit, **{"max_order": wide, "max_expedite": wide} | given),
        **costs,
    )
    labels = stock.demand_labels(law)
    return tabled_or_simulated(
        tables,
        law,
        lambda: _with_tables(dynamics, law, given, arguments),
        lambda: Scenario(dynamics, law, "dual-sourcing", labels=labels, notes=dynamics.notes),
    )


def _cap_fields(
    unit: int,
    max_order: float,
    max_expedite: float,
    max_position: float = math.inf,
    max_backorder: float = math.inf,
) -> dict[str, Any]:
    """The fields of `DualSourcing` that hold these caps, which count in packs of `unit` items."""
    return {
        "actions": (
            Quantity("order", 0, max_order * unit, unit),
            Quantity("expedite", 0, max_expedite * unit, unit),
        ),
        "max_position": max_position * unit,
        "max_backorder": max_backorder * unit,
    }


def _with_tables(
    uncapped: DualSourcing, law: Law, given: dict[str, int], arguments: dict[str, Any]
) -> Scenario:
    """The scenario with tables, in which each cap that is not `given` gets a default. They count in packs."""
    unit = law.unit
    horizon = uncapped.horizon
    costs = caps.Costs(
        uncapped.holding_cost * unit,
        uncapped.backorder_cost * unit,
        uncapped.unit_cost * unit,
        backorders=True,
    )
    premium = uncapped.expedite_cost * unit
    pipeline, most_expedited = _with_caps(law, horizon, uncapped.lead_time, costs, premium, given)
    shape = pipeline.max_order + 1, most_expedited + 1
    top = pipeline.max_inventory
    owed = pipeline.max_backorder
    fix = "Lower lead_time, max_order, max_expedite, max_position or max_backorder."
    check_size(pipeline.count_states(), math.prod(shape), law.size, horizon, fix, kinds=owed + top + 1)

    regular, expedited = np.indices(shape).reshape(2, -1)
    paid = -costs.unit * (regular + expedited) - premium * expedited
    capped = dataclasses.replace(uncapped, **_cap_fields(unit, pipeline.max_order, most_expedited, top, owed))
    model = Model(
        tables=pipeline.tables(regular, expedited, paid, law.size, costs.holding, costs.shortage),
        horizon=horizon,
        start=pipeline.number_of(0),
        objective="cost",
    ).with_step_functions(StepFunctions(capped, uncapped))
    states = pipeline.labels(unit)
    actions = Labels(("order", "expedite"), np.column_stack([regular, expedited]) * unit)
    references = heuristics.on_tables(
        capped,
        states.values,
        cap=range(0, shape[0] * unit, unit),
        gap=range(0, (top + owed + 1) * unit, unit),
        level=range(-owed * unit, (top + 1) * unit, unit),
    )
    scenario = Scenario(
        model,
        law,
        "dual-sourcing",
        labels={"state": states, "action": actions, **stock.demand_labels(law)},
        notes=capped.notes,
        references=references,
        default_caps=caps.left_out(dual_sourcing, arguments, capped.notes, model),
    )
    # The formulas suit a pipeline that is running. Filling an empty one can call for larger orders.
    return widen_over_horizon(scenario)


def _with_caps(
    law: Law, horizon: int, lead_time: int, costs: caps.Costs, premium: float, given: dict[str, int]
) -> tuple[Pipeline, int]:
    """The pipeline and the largest expedited order. A cap that is not `given` is set by a formula."""
    # Where the law varies, so does the stock that a good policy aims at.
    swing = 0 if law.context == Context() else caps.level(law, 1, costs)
    refill = law.size - 1 + swing
    level = caps.level(law, lead_time + 1, costs) + swing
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
    "dual-sourcing-10": _sources(50, 10, 20, uniform(0, 8)),
    "dual-sourcing-season": _sources(6, 2, 10, _SEASON, **_SMALL),
}
