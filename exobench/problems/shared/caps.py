"""Caps for a user who gives none, meant to be so wide that the optimum is that of the problem without them.

They count in the law's own units. Where the law varies, they hold for demand as high as it ever gets.
`tabular.cap_check` tests each result against wider caps, since these formulas do not cover every case.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from exobench.errors import InputError, require_amount, require_count
from exobench.laws import NEGLIGIBLE, Law, probabilities
from exobench.limits import MAX_TABLE, require_at_most
from exobench.problems.shared.pipeline import Pipeline
from exobench.scenarios import DefaultCaps, Scenario
from exobench.tabular.model import Model

MOST_OWED = 250_000  # more than the demand of any lead time that is accepted
ROOMY_PAIRS = 5_000_000  # states x actions, past which caps are made as tight as they can be


class Costs(NamedTuple):
    """For each unit of the law, but `fixed` for each order."""

    holding: float
    shortage: float
    unit: float = 0
    salvage: float = 0
    fixed: float = 0
    backorders: bool = False

    @property
    def overage(self) -> float:
        """Of a unit too many, at its cheapest."""
        return self.holding - max(0, self.salvage - self.unit)

    def periods_owed(self, cost: float) -> int:
        """For how many periods a unit must be owed to cost as much."""
        return math.ceil(min(cost / self.shortage, MAX_TABLE)) if self.shortage else 0


def per_item(**costs: float | None) -> dict[str, Any]:
    """Check that each of a user's `costs` is an amount, and return them as floats, by name."""
    for name, cost in costs.items():
        require_amount(name, cost)
    return {name: float(cost or 0) for name, cost in costs.items()}


def largest_demand(law: Law) -> int:
    """The largest value of x under `law`, in packs. Learners know it, unlike the probabilities."""
    return math.ceil(law.values[-1] / law.unit)


def in_packs(law: Law, **counts: int | None) -> dict[str, int]:
    """Those of a user's counts of items that are given, rounded up to the law's units."""
    given = {name: count for name, count in counts.items() if count is not None}
    for name, count in given.items():
        require_count(name, count)
    return {name: -(-int(count) // law.unit) for name, count in given.items()}


def left_out(
    family: Callable[..., Scenario], arguments: dict[str, Any], caps: dict[str, Any], model: Model
) -> DefaultCaps:
    """Those `caps` of `model`, in items, that the user did not give among the `arguments` of `family`."""
    values = {name: cap for name, cap in caps.items() if arguments[name] is None}
    if probabilities(arguments["demand"]).context.by_action:  # the law says which orders there are
        values.pop("max_order", None)
    with_tables = {"tables": True} if "tables" in arguments else {}
    return DefaultCaps(values, model, partial(family, **arguments | with_tables))


def wide_order(law: Law, lead_time: int, costs: Costs) -> int:
    """The `max_order`, in items, of a problem without tables. No sensible policy comes near it.

    It covers the largest demand of `law` for the whole `lead_time`, and a batch that is worth the fixed cost
    in `costs`. It depends on the range of x, which learners know, and not on the probabilities.
    """
    largest = law.values[-1] / law.unit
    batch = (
        2 * math.sqrt(costs.fixed * largest / costs.holding)
        if costs.holding
        else 100 * largest * (costs.fixed > 0)
    )
    return math.ceil((lead_time + 1) * largest + batch) * law.unit


def highest(law: Law) -> np.ndarray:
    """[x]: the lowest law that is at least as high as that of every stage, history and action."""
    return np.diff(law.table.cumsum(axis=-1).min(axis=(0, 1, 2)), prepend=0)


def highest_mean(law: Law) -> float:
    """The mean, in packs, of a law that is at least as high as every row of `law`."""
    return float(highest(law) @ np.arange(law.size))


def quantile(law: Law, periods: int, risk: float = 0) -> int:
    """The total demand of so many periods passes it with a chance of at most `risk`, or a negligible one."""
    size = int(periods) * (law.size - 1) + 1
    require_at_most("the most that may be owed", size, MOST_OWED, "Give max_backorder.")
    size = 2 ** size.bit_length()
    total = np.fft.irfft(np.fft.rfft(highest(law), size) ** periods, size)
    return int((total.cumsum() >= 1 - max(risk, NEGLIGIBLE)).argmax())


def level(law: Law, periods: int, costs: Costs, tight: bool = False) -> int:
    """More stock than this is never ordered to cover so many periods.

    The newsvendor's level is such a bound (Morton's), but a learner could do well just by ordering
    up to it. So the level is far higher, unless it is to be `tight`.
    """
    risk = costs.overage / (costs.overage + costs.shortage or 1)
    covering = quantile(law, periods, risk if tight and not costs.fixed else min(1e-3, risk / 10))
    # Of a larger batch, the second half would wait so long that its holding cost pays for another order.
    batch = 2 * math.sqrt(costs.fixed * highest_mean(law) / costs.overage) if costs.fixed else 0
    return covering + math.ceil(min(batch, MAX_TABLE))


def shortfall(law: Law, capacity: int, horizon: int) -> int:
    """How far orders of at most `capacity` may fall behind demand, by Kingman's bound where they keep up."""
    if capacity >= law.size - 1:
        return 0
    excess, rates = np.arange(law.size) - capacity, np.geomspace(1e-3, 10, 200)
    growth = np.exp(np.minimum(np.outer(rates, excess), 500)) @ highest(law)
    if (growth > 1).all():
        return horizon * int(excess[-1])
    return math.ceil(-math.log(NEGLIGIBLE) / rates[growth <= 1].max())


def backlog(law: Law, lead_time: int, costs: Costs, capacity: int, horizon: int) -> int:
    """A good policy lets debts gather for a batch, for a lead time, and where the end is too near to buy."""
    waiting = quantile(law, lead_time + 1 + costs.periods_owed(costs.unit))
    return costs.periods_owed(costs.fixed) + waiting + shortfall(law, capacity, horizon)


def one_source(law: Law, horizon: int, lead_time: int, costs: Costs, start: int, given: dict) -> Pipeline:
    """The pipeline of `inventory`, with each cap that is not `given`."""
    roomy = _one_source(law, horizon, lead_time, costs, start, given, tight=False)
    if roomy.count_states() * (roomy.max_order + 1) <= ROOMY_PAIRS:
        return roomy
    return _one_source(law, horizon, lead_time, costs, start, given, tight=True)


def _one_source(
    law: Law, horizon: int, lead_time: int, costs: Costs, start: int, given: dict, tight: bool
) -> Pipeline:
    largest, position, kept = law.size - 1, given.get("max_position"), given.get("max_inventory")
    hoards = costs.overage < 0 or (costs.overage == 0 and costs.fixed > 0) or law.context.by_action
    if hoards and position is None and kept is None:
        raise InputError("with these costs and this law, no amount of stock is too much. Give max_position.")

    def covering(periods: int) -> int:
        bounds = [] if position is None else [position]
        if kept is not None:  # discarding is free, so a unit too many may cost nothing
            bounds.append(periods * largest + (kept if hoards or costs.fixed else 0))
        elif not hoards:
            bounds.append(level(law, periods, costs, tight))
        return min(bounds)

    enough = covering(1)
    if costs.backorders:
        enough = covering(lead_time + 1) + costs.periods_owed(costs.fixed) + largest
    order = given.get("max_order", law.table.shape[2] - 1 if law.context.by_action else enough)
    if position is None and kept is None:
        keeps_up = not costs.backorders and order >= level(law, 1, costs, tight=True)
        position = max(start, covering(lead_time + 1) + (0 if keeps_up else shortfall(law, order, horizon)))
    owed = given.get("max_backorder")
    if owed is None:
        owed = backlog(law, lead_time, costs, order, horizon) if costs.backorders else 0
    return Pipeline(
        lead_time=lead_time,
        max_order=order,
        max_inventory=given.get("max_inventory", position or 0),  # one of the two is set
        max_backorder=owed,
        max_position=position,
    )
