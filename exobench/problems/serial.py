"""The `serial` family: a supply chain in which each site is supplied by the next (Clark and Scarf 1960)."""

import dataclasses
import math
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, combinations
from typing import Any

import numpy as np

from exobench.criteria import Criterion
from exobench.dynamics import Dynamics, Heuristic, Quantity
from exobench.errors import InputError, require_amount, require_count, require_list
from exobench.labels import Labels
from exobench.laws import Law, LawLike, poisson, probabilities
from exobench.limits import MAX_COLUMNS, check_horizon, check_size, power, require_at_most
from exobench.policies import HeuristicPolicy
from exobench.problems.shared import caps, heuristics, stock
from exobench.problems.shared.building import scenario_function, tabled_or_simulated
from exobench.scenarios import Scenario
from exobench.tabular.from_steps import tabulate
from exobench.tabular.model import StepFunctions

ECHELON_BASE_STOCK = "best_echelon_base_stock"
MAX_TOTAL_LEAD_TIME = 200


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Serial(Dynamics):
    """The step function of a serial chain. Sites are numbered from the customer's end, and count in items.

    For each site the state holds its stock, including the shipment that is due, and then the shipments still
    on their way to it. The action is each site's order. The attributes are the arguments of `serial`.

    Attributes:
        cap: In tables, the most that the whole chain may hold, and the most that may be owed.
    """

    lead_times: tuple[int, ...]
    holding_costs: tuple[float, ...]
    backorder_cost: float
    cap: float = math.inf

    @cached_property
    def _starts(self) -> list[int]:
        """The first column of each site, and then the number of columns."""
        return list(accumulate((max(1, each) for each in self.lead_times), initial=0))

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Ship from the supplier's end down, and meet or owe the demand x. Arguments: see `Dynamics.step`."""
        starts = self._starts
        on_hand = states[starts[:-1]]
        shipped = actions.astype(float)
        for site in reversed(range(len(on_hand))):
            if site + 1 < len(on_hand):
                shipped[site] = np.minimum(shipped[site], on_hand[site + 1])
                on_hand[site + 1] -= shipped[site]
            if self.lead_times[site] == 0:
                on_hand[site] += shipped[site]
        on_hand[0] -= x
        rewards = self.backorder_cost * np.minimum(on_hand[0], 0)
        on_hand[0] = np.maximum(on_hand[0], -self.cap)
        next_states = np.zeros_like(states)
        for site, lead_time in enumerate(self.lead_times):
            rewards -= self.holding_costs[site] * np.maximum(on_hand[site], 0)
            first = starts[site]
            if lead_time:
                next_states[first : first + lead_time - 1] = states[first + 1 : first + lead_time]
                next_states[first + lead_time - 1] = shipped[site]
            next_states[first] += on_hand[site]
        return next_states, rewards

    def action_limits(self, stage: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Any order is allowed in `states`, except one from the supplier that would pass the `cap`."""
        lowest, highest = super().action_limits(stage, states)
        if self.cap == math.inf:
            return lowest, highest
        highest = highest + np.zeros(states.shape[1])
        highest[-1] = np.minimum(highest[-1], self.cap - states.sum(axis=0))
        return lowest, highest

    @property
    def notes(self) -> dict[str, float | str]:
        """The caps that there are."""
        limits = {"max_order": self.actions[0].high, "max_position": self.cap, "max_backorder": self.cap}
        return {name: cap for name, cap in limits.items() if cap < math.inf}

    def heuristics(self) -> dict[str, Heuristic]:
        """Echelon base stock, with a level for each site."""
        order = self.actions[0]
        levels = range(0, int(order.high) + 1, int(order.step))
        grid = {f"level_{site + 1}": levels for site in range(len(self.lead_times))}
        return {ECHELON_BASE_STOCK: Heuristic(self.echelon_base_stock, {**grid}, guess=self._levels)}

    def echelon_base_stock(self, states: np.ndarray, **levels: Any) -> np.ndarray:
        """The orders `[site, path]` that raise each echelon's position in `states` to its entry in `levels`.

        That position is all that is at a site, on its way there or nearer the customer, less what is owed.
        """
        positions = states.cumsum(axis=0)[np.subtract(self._starts[1:], 1)]
        wanted = [levels[f"level_{site + 1}"] - position for site, position in enumerate(positions)]
        return stock.whole_packs(np.array(wanted), self.actions[0])

    def own_plan(self, law: np.ndarray, criterion: Criterion, is_thorough: bool) -> HeuristicPolicy | None:
        """The optimal echelon base stock, where it is known. The arguments are as for `Dynamics.own_plan`."""
        if not self._is_solvable(law, criterion):
            return None
        return HeuristicPolicy(self, ECHELON_BASE_STOCK, self._levels(law[0, 0]))

    def known_optimum(self, law: np.ndarray, criterion: Criterion) -> float | None:
        """The optimal cost, if `criterion` is the long-run average and `law` is the same in each period."""
        return self._clark_scarf(law[0, 0])[1] if self._is_solvable(law, criterion) else None

    def _is_solvable(self, law: np.ndarray, criterion: Criterion) -> bool:
        is_in_packs = np.array_equal(self.exogenous, np.arange(self.n_exogenous) * self.actions[0].step)
        return criterion.average and law.shape[:2] == (1, 1) and is_in_packs

    def _levels(self, law: np.ndarray) -> dict[str, float]:
        return {f"level_{site + 1}": level for site, level in enumerate(self._clark_scarf(law)[0])}

    def _clark_scarf(self, law: np.ndarray) -> tuple[list[float], float]:
        """The optimal echelon levels and the long-run average cost under `law[x]`, by their recursion."""
        pack = max(self.actions[0].step, math.ceil(self.exogenous[law > 0][-1] / 2_000))
        demand = np.bincount(np.rint(self.exogenous[law > 0] / pack).astype(int), law[law > 0])
        mean = float(demand @ np.arange(len(demand))) * pack
        reach = (sum(self.lead_times) + 1) * (len(demand) - 1)
        positions = np.arange(-reach, reach + 1) * float(pack)
        # `costs` belongs to the last entries of `positions`: each period of demand takes some off its start.
        costs = (self.backorder_cost + self.holding_costs[0]) * np.maximum(-positions, 0)
        levels = []
        in_transit = 0.0
        upstream = [*self.holding_costs[1:], 0.0]
        for site, lead_time in enumerate(self.lead_times):
            for _ in range(lead_time + (site == 0)):
                costs = np.convolve(costs, demand, "valid")
            own = positions[-len(costs) :]
            costs = costs + (self.holding_costs[site] - upstream[site]) * (own - (lead_time + 1) * mean)
            best = int(np.where(own >= 0, costs, np.inf).argmin())
            levels.append(float(own[best]))
            costs[best:] = costs[best]  # the site never asks for more than its level
            in_transit += upstream[site] * lead_time * mean  # the recursion charges for it, and we do not
        # A level above that of a site further up is never reached.
        return np.minimum.accumulate(levels[::-1])[::-1].tolist(), float(costs[-1] - in_transit)


@scenario_function
def serial(
    *,
    horizon: int,
    lead_times: list[int],
    holding_costs: list[float],
    backorder_cost: float,
    demand: LawLike,
    tables: bool | None = None,
) -> Scenario:
    """Run a chain of sites, each of which orders from the next. Demand that cannot be met is owed.

    In each stage, from the supplier's end down, a site receives what is due and ships what the next one
    orders, as far as its stock goes. Then the first site meets demand. The chain starts empty.

    Args:
        horizon: The number of stages in an episode.
        lead_times: For each site, the customer's end first: the stages until a shipment reaches it.
        holding_costs: For each site: the cost of an item on hand at the end of a stage. Transit is free.
        backorder_cost: For each item that is owed at the end of a stage.
        demand: The law of demand, from `exobench.laws`, or the probabilities of 0, 1, 2 and so on.
        tables: Whether to build tables. By default they are built if they fit.

    Returns:
        The scenario. Its heuristic is echelon base stock, which is optimal in the long run.
    """
    law = probabilities(demand)
    check_horizon(horizon)
    _check_sites(lead_times, holding_costs)
    if law.context.by_action:
        raise InputError("serial needs demand that does not depend on the action.")
    columns = [
        name
        for site, lead_time in enumerate(lead_times, start=1)
        for name in (f"stock_{site}", *(f"in_transit_{site}_{ahead}" for ahead in range(1, lead_time)))
    ]
    # The largest demand of the whole lead time. More than that is never needed.
    wide = (int(sum(lead_times)) + 1) * caps.largest_demand(law) * law.unit
    dynamics = Serial(
        horizon=int(horizon),
        objective="cost",
        state_columns=tuple(columns),
        initial_state=(0,) * len(columns),
        actions=tuple(Quantity(f"order_{site + 1}", 0, wide, law.unit) for site in range(len(lead_times))),
        exogenous=law.values,
        lead_times=tuple(map(int, lead_times)),
        holding_costs=tuple(map(float, holding_costs)),
        **caps.per_item(backorder_cost=backorder_cost),
    )
    return tabled_or_simulated(
        tables,
        law,
        lambda: _with_tables(dynamics, law),
        lambda: Scenario(dynamics, law, "serial", labels=stock.demand_labels(law), notes=dynamics.notes),
    )


def _check_sites(lead_times: list[int], holding_costs: list[float]) -> None:
    require_list("lead_times", lead_times)
    require_list("holding_costs", holding_costs)
    if not 0 < len(lead_times) == len(holding_costs):
        counts = f"{len(lead_times)} and {len(holding_costs)}"
        raise InputError(f"lead_times and holding_costs have {counts} entries. Give one for each site.")
    for lead_time, cost in zip(lead_times, holding_costs, strict=True):
        require_count("an entry of lead_times", lead_time)
        require_amount("an entry of holding_costs", cost)
    require_at_most("the number of sites", len(lead_times), MAX_COLUMNS // 10, "Use fewer.")
    require_at_most("the sum of lead_times", sum(lead_times), MAX_TOTAL_LEAD_TIME, "Count in longer periods.")


def _with_tables(uncapped: Serial, law: Law) -> Scenario:
    """The scenario with tables, whose states are all those within the cap."""
    capped = dataclasses.replace(uncapped, cap=uncapped.actions[0].high)
    cap = int(capped.cap) // law.unit
    columns = len(capped.state_columns)
    fix = "Use fewer sites, shorter lead times or a smaller demand."
    n_actions = power(cap + 1, len(capped.actions))
    check_size(math.comb(2 * cap + columns, columns), n_actions, law.size, capped.horizon, fix)
    # Every way to share at most 2 * cap packs among the columns, written as gaps between chosen places.
    states = np.diff(list(combinations(range(2 * cap + columns), columns)), prepend=-1) - 1
    states[:, 0] -= cap
    states *= law.unit
    model, actions = tabulate(capped, states)
    labels = {"state": Labels(capped.state_columns, states), "action": actions, **stock.demand_labels(law)}
    return Scenario(
        model.with_step_functions(StepFunctions(capped, uncapped)),
        law,
        "serial",
        labels=labels,
        notes=capped.notes,
        references=heuristics.on_tables(capped, states),
    )


def _chain(horizon: int, lead_times: list[int], holding_costs: list[float], demand: Any) -> dict[str, Any]:
    sites = {"lead_times": lead_times, "holding_costs": holding_costs}
    return {"problem": "serial", "horizon": horizon, **sites, "backorder_cost": 9, "demand": demand}


PROBLEMS = {"serial": serial}
SCENARIOS = {
    "serial-2": _chain(8, [0, 1], [2, 1], [0.3, 0.4, 0.2, 0.1]),
    "serial-4": _chain(50, [0, 1, 1, 1], [1, 0.75, 0.5, 0.25], poisson(4)),
}
