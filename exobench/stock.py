"""What a step function offers if it keeps stock: sales that can be lost, and base-stock policies."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from exobench.dynamics import Dynamics


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class WithSales(Dynamics):
    """Dynamics in which x is demand, and what the shelf cannot meet is lost at `lost_sales_cost` an item."""

    lost_sales_cost: float

    @abstractmethod
    def shelf(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The stock `[path]` that demand meets, after `actions` are taken in `states`."""

    def censored_step(
        self, stage: int, states: np.ndarray, actions: np.ndarray, x: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """`step` as a shop sees it: each sale earns `lost_sales_cost`, and lost sales cannot be seen.

        This reward exceeds the true one by `lost_sales_cost` times demand, which no policy changes.
        """
        sales = np.minimum(x, self.shelf(states, actions))
        next_states, rewards = self.step(stage, states, actions, sales)
        return next_states, rewards + self.lost_sales_cost * sales


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class WithStockLevels(Dynamics):
    """Dynamics in which the action is an order of one item, and the columns of the state add up to its stock.

    Attributes:
        lead_time: The stages until an order arrives.
        holding_cost: The cost of keeping an item for one stage.
        max_position: An order that would take the inventory position above it is forbidden.
    """

    lead_time: int
    holding_cost: float
    max_position: float = math.inf

    stock_expires: ClassVar[bool] = False

    @abstractmethod
    def shelf(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """The stock `[path]` that demand meets, after `actions` are taken in `states`."""

    def marginal_costs(self, periods: int) -> tuple[float, np.ndarray] | None:
        """What one more item in an order saves and costs, or None if orders cannot be judged item by item.

        Args:
            periods: For how long to follow the item after its arrival, unless it expires sooner.

        Returns:
            What it saves if it is needed in the period of its arrival, and what it costs `[period]` if it is
            still there at the end of that period and of each later one.
        """
        return None

    def position(self, states: np.ndarray) -> np.ndarray:
        """The inventory position `[path]` in `states`: the stock on hand plus the orders in transit."""
        return states.sum(axis=0)

    def action_limits(self, stage: int, states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """No order, and the largest one that keeps the position in `states` within `max_position`."""
        lowest, highest = super().action_limits(stage, states)
        if self.max_position == math.inf:
            return lowest, highest
        return lowest, np.clip(self.max_position - self.position(states), lowest, highest)

    def base_stock(self, states: np.ndarray, level: Any) -> np.ndarray:
        """The orders `[1, path]` that bring the position in `states` up to `level`, or as near as allowed."""
        order = self.actions[0]
        wanted = np.minimum(level, self.max_position) - self.position(states)
        if order.step and order.step != 1:
            wanted = wanted // order.step * order.step
        elif order.step:
            wanted = np.floor(wanted)
        return np.minimum(np.maximum(wanted, 0), order.high)[None]
