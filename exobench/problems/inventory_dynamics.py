"""The step function of the `inventory` family, and its heuristics. Everything counts in items."""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal

import numpy as np

from exobench.criteria import Criterion
from exobench.dynamics import Heuristic
from exobench.networks import Networks
from exobench.stock import WithSales, WithStockLevels


@cache
def _kernels() -> Any:
    from exobench.problems.shared import inventory_kernel  # importing Numba is slow

    return inventory_kernel


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Inventory(WithStockLevels):
    """One item with a lead time, where demand that cannot be met is owed. `LostSales` loses it instead.

    The state is the stock, which is negative while demand is owed, and then the orders in transit, with the
    next to arrive first.

    Attributes:
        is_compact: Whether the order that arrives in this stage counts as stock already, and has no column.
        shortage_cost: For each item that is owed at the end of a stage, or lost.
        fixed_cost: For each order.
        unit_cost: For each item ordered.
        salvage: The value of an item that is in stock at the end of an episode.
        max_inventory: Stock that is left above it is discarded for free.
        max_backorder: What is owed beyond it is dropped.
    """

    is_compact: bool
    shortage_cost: float
    fixed_cost: float
    unit_cost: float
    salvage: float
    max_inventory: float
    max_backorder: float

    def shelf(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The stock `[path]` that demand meets in `states`, once the order that is due has arrived."""
        if self.lead_time == 0:
            return states[0] + actions[0]
        return states[0] if self.is_compact else states[0] + states[1]

    def step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Order, receive what is due, meet the demand x, and pay. See `Dynamics.step` for the arguments."""
        states = np.ascontiguousarray(states, dtype=float)
        orders = np.ascontiguousarray(actions[0], dtype=float)
        return _kernels().step(states, orders, self.shelf(states, actions) - x, *self._terms)

    @cached_property
    def _terms(self) -> tuple[bool, np.ndarray, np.ndarray]:
        """What the kernels need to know: whether the next order joins the stock, the limits and the costs."""
        order = self.actions[0]
        limits = [order.step, order.high, self.max_position, self.max_inventory, self.max_backorder]
        costs = [self.holding_cost, self.shortage_cost, self.unit_cost, self.fixed_cost, self.salvage]
        return bool(self.is_compact and self.lead_time > 0), np.array(limits, float), np.array(costs, float)

    def terminal_rewards(self, states: np.ndarray) -> np.ndarray:
        """The salvage value `[path]` of the stock on hand in `states`."""
        return self.salvage * np.maximum(states[0], 0)

    def marginal_costs(self, periods: int) -> tuple[float, np.ndarray] | None:
        """As `WithStockLevels.marginal_costs`. There are none under a fixed cost."""
        if self.fixed_cost:
            return None
        # An item that is owed has to be bought anyway, and one that is lost does not.
        saved = self.shortage_cost - (0 if self.max_backorder else self.unit_cost)
        return saved, np.full(periods, self.holding_cost)

    def network_returns(self, networks: Networks, numbers: np.ndarray, criterion: Criterion) -> np.ndarray:
        """As `Dynamics.network_returns`."""
        is_compact, limits, costs = self._terms
        return _kernels().network_returns(
            *networks,
            self.exogenous,
            numbers,
            criterion.weights(),
            criterion.cycle,
            np.array(self.initial_state, dtype=float),
            is_compact,
            limits,
            costs if criterion.is_episode else np.append(costs[:-1], 0),  # only an episode has a salvage
        )

    @property
    def speed(self) -> Literal["compiled"]:
        """It has `network_returns`."""
        return "compiled"

    @property
    def notes(self) -> dict[str, float | str]:
        """The caps that there are."""
        caps = {
            "max_order": self.actions[0].high,
            "max_position": self.max_position,
            "max_inventory": self.max_inventory,
            "max_backorder": self.max_backorder,
        }
        return {name: cap for name, cap in caps.items() if 0 < cap < math.inf}

    def heuristics(self) -> dict[str, Heuristic]:
        """Base stock, and the heuristics that the literature adds for a fixed cost or for lost sales."""
        order = self.actions[0]
        unit = int(order.step or 1)
        orders = range(0, int(order.high) + 1, unit)
        top = min(self.max_position, (self.lead_time + 1) * self.exogenous[-1] + order.high)
        levels = range(0, int(top) + 1, unit)
        # With a fixed cost, a batch should last a whole number of periods, so there are several peaks.
        peaks = ("level",) if self.fixed_cost else ()
        # A network rounds to the nearest pack and base stock rounds down, so they agree on whole packs only.
        linear = self._as_networks if (self.exogenous % unit == 0).all() else None
        found = {"best_base_stock": Heuristic(self.base_stock, {"level": levels}, peaks, self._guess, linear)}
        if self.fixed_cost:
            reorder_points = range(-levels[-1] if self.max_backorder else 0, levels.stop, unit)
            grid = {"level": levels, "reorder_point": reorder_points}
            found["best_s_S"] = Heuristic(self.s_S, {**grid}, peaks, self._guess)
        elif self.lead_time and isinstance(self, LostSales):
            found["best_capped_base_stock"] = Heuristic(
                self.capped_base_stock, {"cap": orders, "level": levels}, (), self._guess, linear
            )
            found["best_constant_order"] = Heuristic(
                self.constant_order, {"order": orders}, (), self._guess, linear
            )
        return found

    def capped_base_stock(self, states: np.ndarray, cap: Any, level: Any) -> np.ndarray:
        """Order up to the position `level` in `states`, but never more than `cap` at once (Xin 2021)."""
        return np.minimum(self.base_stock(states, level), cap)

    def constant_order(self, states: np.ndarray, order: Any) -> np.ndarray:
        """Always order `order`, or as much of it as `max_position` allows in `states`."""
        return np.minimum(np.zeros((1, states.shape[1])) + order, self.action_limits(0, states)[1])

    def s_S(self, states: np.ndarray, level: Any, reorder_point: Any) -> np.ndarray:
        """Order up to `level` where the position in `states` is at most `reorder_point`."""
        return self.base_stock(states, level) * (self.position(states) <= reorder_point)

    def _as_networks(self, level: Any = None, cap: Any = None, order: Any = None) -> Networks:
        """Base stock at `level`, with or without a `cap`, or else a constant `order`."""
        columns = len(self.state_columns)
        biases = [order] if level is None else [level] if cap is None else [level, level - cap]
        count = len(biases[0])
        inputs = np.full((count, len(biases), columns), 0 if level is None else -1)
        outputs = np.full((count, 1, len(biases) - 1), -1)  # min(y, cap) = y - max(y - cap, 0)
        return Networks.of(inputs, np.transpose(biases)[:, None], outputs)

    def _guess(self, law: np.ndarray) -> dict[str, float]:
        """Rough values of all the heuristics' parameters, from the mean demand under `law[x]`."""
        mean = float(law @ self.exogenous)
        covered = (self.lead_time + 1) * mean
        batch = math.sqrt(2 * self.fixed_cost * mean / self.holding_cost) if self.holding_cost else 0
        return {"level": covered + batch, "reorder_point": covered, "cap": 1.2 * mean, "order": 0.8 * mean}


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class LostSales(Inventory, WithSales):
    """`Inventory` in which demand that cannot be met is lost, so `max_backorder` is 0."""
