"""The `storage` family: a battery that buys and sells energy at prices that it cannot move."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from exobench.dynamics import Dynamics, Heuristic, Quantity
from exobench.errors import InputError, as_numbers, require_amount, require_count, require_list
from exobench.labels import Labels
from exobench.laws import Law, LawLike, markov, probabilities, stages
from exobench.limits import check_horizon, check_size
from exobench.problems.shared import heuristics
from exobench.problems.shared.building import scenario_function, tabled_or_simulated
from exobench.scenarios import Scenario
from exobench.tabular.model import Model, StepFunctions
from exobench.tabular.tables import FORBIDDEN, Tables


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Storage(Dynamics):
    """The step function of a battery. The attributes are the arguments of `storage`.

    The state is the charge and the current price. The action is the amount bought, which is negative for a
    sale, and x is the next price.
    """

    capacity: int
    efficiency: float
    salvage: float

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Trade at the current price, which then becomes x. See `Dynamics.step` for the arguments."""
        charge, price = states
        bought = actions[0]
        rewards = 0.0 - price * np.where(bought > 0, bought, self.efficiency * bought)
        return np.stack([charge + bought, x]), rewards

    def terminal_rewards(self, states: np.ndarray) -> np.ndarray:
        """The salvage value `[path]` of the charge in `states`."""
        return self.salvage * states[0]

    def action_limits(self, stage: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The largest sale and purchase that the rate, and the charge in `states`, allow."""
        rate = self.actions[0].high
        charge = states[:1]
        return np.maximum(0.0 - charge, -rate), np.minimum(self.capacity - charge, rate)

    def heuristics(self) -> dict[str, Heuristic]:
        """A price below which to buy, and one from which to sell."""
        prices = self.exogenous.tolist()
        above_all = prices[-1] + max(1, abs(prices[-1]))  # to buy at any price, or to sell at none
        grid = dict.fromkeys(("buy_below", "sell_from"), (*prices, above_all))
        return {"best_thresholds": Heuristic(self.thresholds, {**grid}, tuple(grid), self._guess)}

    def thresholds(self, states: np.ndarray, buy_below: Any, sell_from: Any) -> np.ndarray:
        """Sell all that `states` allow at a price of `sell_from` or more, and else buy below `buy_below`."""
        lowest, highest = self.action_limits(0, states)
        price = states[1]
        return np.where(price >= sell_from, lowest, highest * (price < buy_below))

    def _guess(self, law: np.ndarray) -> dict[str, float]:
        mean = float(law @ self.exogenous)
        return {"buy_below": self.efficiency * mean, "sell_from": mean}


@scenario_function
def storage(
    *,
    horizon: int,
    capacity: int,
    prices: list[float] | None = None,
    price_law: LawLike,
    max_rate: int = 1,
    efficiency: float = 1,
    initial_charge: int = 0,
    initial_price: float | None = None,
    salvage: float = 0,
    tables: bool | None = None,
) -> Scenario:
    """Run a battery that buys energy when it is cheap and sells it when it is dear.

    In each stage it trades at the current price, and then the next price is drawn. The state is
    `(charge, price)`. The action is the amount bought, which is negative for a sale.

    Args:
        horizon: The number of stages in an episode.
        capacity: The largest charge.
        prices: The price that each value of x stands for, in rising order. By default the price is x itself,
            as it is in a backtest.
        price_law: The law of the next price, from `exobench.laws`, or the probability of each price.
        max_rate: The most that can be bought or sold in one stage.
        efficiency: The share of the price that a sale earns.
        initial_charge: The charge at the start.
        initial_price: The price at the start. By default it is the middle one of the prices.
        salvage: The value of each unit of charge at the end of an episode.
        tables: Whether to build tables. By default they are built if they fit.

    Returns:
        The scenario. Its heuristic buys below one price and sells from another.
    """
    law = probabilities(price_law)
    levels = _price_levels(prices, law)
    check_horizon(horizon)
    require_count("capacity", capacity, least=1)
    require_count("max_rate", max_rate, least=1)
    require_count("initial_charge", initial_charge)
    require_amount("salvage", salvage)
    require_amount("efficiency", efficiency)
    if efficiency > 1:
        raise InputError(f"efficiency is {efficiency}, but must be a share, from 0 to 1.")
    if initial_charge > capacity:
        raise InputError(f"initial_charge is {initial_charge}, but must be at most the capacity, {capacity}.")
    rate = int(min(max_rate, capacity))
    dynamics = Storage(
        horizon=int(horizon),
        objective="reward",
        state_columns=("charge", "price"),
        initial_state=(int(initial_charge), _first_price(initial_price, levels, law)),
        actions=(Quantity("buy", -rate, rate),),
        exogenous=levels,
        capacity=int(capacity),
        efficiency=float(efficiency),
        salvage=float(salvage),
    )
    labels = {"x": Labels(("next_price",), levels)}
    return tabled_or_simulated(
        tables,
        law,
        lambda: _with_tables(dynamics, law, labels),
        lambda: Scenario(dynamics, law, "storage", labels=labels),
    )


def _with_tables(dynamics: Storage, law: Law, labels: dict[str, Labels]) -> Scenario:
    """The scenario with tables. The states are numbered by charge, and then by price."""
    capacity = dynamics.capacity
    rate = int(dynamics.actions[0].high)
    fix = "Lower capacity or max_rate, or use fewer prices."
    check_size((capacity + 1) * law.size, 2 * rate + 1, law.size, dynamics.horizon, fix, kinds=1)

    charge, level = np.indices((capacity + 1, law.size)).reshape(2, -1)
    price = dynamics.exogenous[level]
    bought = np.arange(-rate, rate + 1)
    after = charge[:, None] + bought
    tables = Tables(
        offset=after.clip(0, capacity) * law.size,
        kind=np.where((after >= 0) & (after <= capacity), 0, FORBIDDEN),
        shift=np.arange(law.size)[None],
        earned=np.zeros((1, law.size)),
        paid=-price[:, None] * np.where(bought > 0, bought, dynamics.efficiency * bought),
    )
    first_charge, first_price = dynamics.initial_state
    start = int(first_charge) * law.size + dynamics.exogenous.tolist().index(first_price)
    model = Model(tables=tables, horizon=dynamics.horizon, start=start, terminal=dynamics.salvage * charge)
    states = Labels(dynamics.state_columns, list(zip(charge.tolist(), price.tolist(), strict=True)))
    return Scenario(
        model.with_step_functions(StepFunctions(dynamics, dynamics)),
        law,
        "storage",
        labels={"state": states, "action": Labels(("buy",), bought), **labels},
        references=heuristics.on_tables(dynamics, states.values),
    )


def _price_levels(prices: list[float] | None, law: Law) -> np.ndarray:
    """The price `[x]` that each value of x stands for."""
    if prices is None:
        return law.values
    if law.is_recorded:
        raise InputError("prices is given, but a backtest reads them from its file. Leave it out.")
    require_list("prices", prices)
    levels = as_numbers("prices", prices).astype(float)
    if levels.ndim != 1 or not np.isfinite(levels).all() or (np.diff(levels) <= 0).any():
        raise InputError("prices must be one list of finite numbers, each above the last.")
    if len(levels) != law.size:
        raise InputError(
            f"there are {len(levels)} prices, but price_law covers {law.size}. Give a probability for each."
        )
    return levels


def _first_price(given: float | None, levels: np.ndarray, law: Law) -> float:
    if given is None:
        if law.is_recorded:  # its values reach far past the history, so take the history's median
            return float(levels[(law.table.mean(axis=(0, 1, 2)).cumsum()[:-1] < 0.5).sum()])
        return float(levels[len(levels) // 2])
    if law.is_recorded:
        require_amount("initial_price", given)
    elif given not in levels.tolist():
        raise InputError(f"initial_price is {given!r}, but must be one of the prices.")
    return float(given)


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
