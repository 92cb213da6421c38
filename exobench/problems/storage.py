"""A battery that buys and sells energy at prices that it cannot move."""

from typing import Any

import numpy as np

from exobench.errors import InputError, as_numbers, require_amount, require_count, require_list
from exobench.labels import Labels
from exobench.laws import LawLike, markov, probabilities, stages
from exobench.limits import check_size
from exobench.problems.shared.building import scenario_function
from exobench.scenarios import Reference, Scenario
from exobench.tabular.model import Model
from exobench.tabular.tables import FORBIDDEN, Tables


@scenario_function
def storage(
    *,
    horizon: int,
    capacity: int,
    prices: list[float],
    price_law: LawLike,
    max_rate: int = 1,
    efficiency: float = 1,
    initial_charge: int = 0,
    initial_price: float | None = None,
    salvage: float = 0,
) -> Scenario:
    """Each stage: buy or sell up to `max_rate` units at the price in the state; then `prices[x]` is the next.

    A unit that is sold earns `efficiency` times the price. The first price is by default the middle one.
    """
    law = probabilities(price_law)
    levels = _price_levels(prices, law.size)
    require_count("capacity", capacity, least=1)
    require_count("max_rate", max_rate, least=1)
    require_count("initial_charge", initial_charge)
    require_amount("salvage", salvage)
    require_amount("efficiency", efficiency)
    if efficiency > 1:
        raise InputError(f"efficiency is {efficiency}, but must be a share, from 0 to 1.")
    if initial_charge > capacity:
        raise InputError(f"initial_charge is {initial_charge}, but must be at most the capacity, {capacity}.")
    first_price = levels[len(levels) // 2] if initial_price is None else initial_price
    if first_price not in levels.tolist():
        raise InputError(f"initial_price is {initial_price!r}, but must be one of the prices.")
    rate = min(max_rate, capacity)
    fix = "Lower capacity or max_rate, or use fewer prices."
    check_size((capacity + 1) * law.size, 2 * rate + 1, law.size, horizon, fix, kinds=1)

    charge, level = np.indices((capacity + 1, law.size)).reshape(2, -1)
    price, bought = levels[level], np.arange(-rate, rate + 1)
    after = charge[:, None] + bought
    tables = Tables(
        offset=after.clip(0, capacity) * law.size,
        kind=np.where((after >= 0) & (after <= capacity), 0, FORBIDDEN),
        shift=np.arange(law.size)[None],
        earned=np.zeros((1, law.size)),
        paid=-price[:, None] * np.where(bought > 0, bought, efficiency * bought),
    )
    start = initial_charge * law.size + levels.tolist().index(first_price)

    def between_thresholds(buy_below: float, sell_from: float) -> np.ndarray:
        wanted = np.select([price >= sell_from, price < buy_below], [-rate, rate])
        return wanted.clip(-charge, capacity - charge) + rate

    above_all = float(levels[-1] + max(1, abs(levels[-1])))  # to buy at any price, or to sell at none
    thresholds = dict.fromkeys(("buy_below", "sell_from"), (*levels.tolist(), above_all))
    return Scenario(
        Model(tables=tables, horizon=horizon, start=start, terminal=salvage * charge),
        law,
        "storage",
        labels={
            "state": Labels(("charge", "price"), list(zip(charge.tolist(), price.tolist(), strict=True))),
            "action": Labels(("buy",), bought),
            "x": Labels(("next_price",), levels),
        },
        references={"best_thresholds": Reference(between_thresholds, {**thresholds}, tuple(thresholds))},
    )


def _price_levels(prices: list[float], size: int) -> np.ndarray:
    require_list("prices", prices)
    levels = as_numbers("prices", prices).astype(float)
    if levels.ndim != 1 or not np.isfinite(levels).all() or (np.diff(levels) <= 0).any():
        raise InputError("prices must be one list of finite numbers, each above the last.")
    if len(levels) != size:
        raise InputError(
            f"there are {len(levels)} prices, but price_law covers {size}. Give a chance for each."
        )
    return levels


def _bell(centre: float, size: int, width: float) -> np.ndarray:
    weights = np.exp(-0.5 * ((np.arange(size) - centre) / width) ** 2)
    return weights / weights.sum()


def _reverting(size: int, memory: float, width: float) -> Any:
    """The next level is near this one, drawn towards the middle. The first price is the middle one."""
    middle = size // 2
    rows = [_bell(middle + memory * (level - middle), size, width) for level in range(size)]
    return markov(rows, first=rows[middle])


def _battery(horizon: int, capacity: int, rate: int, prices: Any, law: Any) -> dict[str, Any]:
    terms = {"horizon": horizon, "capacity": capacity, "max_rate": rate, "efficiency": 0.9}
    return {"problem": "storage", **terms, "prices": prices, "price_law": law}


_PRICES = [10, 20, 30, 45, 80]
_DAY = stages([_bell(centre, 5, 0.8) for centre in (1, 0, 0, 2, 3, 2, 1, 2, 4, 4, 2, 1)])

PROBLEMS = {"storage": storage}
SCENARIOS = {
    "storage-markov": _battery(12, 4, 1, _PRICES, _reverting(5, 0.6, 1.0)),
    "storage-day": _battery(12, 4, 1, _PRICES, _DAY),
    "storage-large": _battery(48, 20, 4, list(range(-10, 95, 5)), _reverting(21, 0.8, 2.5)),
}
