"""What the families that order stock have in common: the tables of one item, labels, and rounding."""

from dataclasses import dataclass

import numpy as np

from exobench.dynamics import Quantity
from exobench.labels import Labels
from exobench.laws import Law
from exobench.tabular.model import Model


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StockModel(Model):
    """Tables in which the action a orders a packs of one item. They have the capability `StockLevels`.

    Attributes:
        position: `[state]`: the stock on hand plus the orders in transit, in packs.
        lead_time: The number of stages until an order arrives.
        unit: The number of items in a pack.
        max_position: An order that would take the position above it is forbidden. It counts in packs.
    """

    position: np.ndarray
    lead_time: int
    unit: int
    max_position: int | None = None

    @property
    def levels(self) -> range:
        """The base-stock levels in items, up to the one at which every order is the largest allowed."""
        top = self.position.max() + self.n_actions - 1 if self.max_position is None else self.max_position
        return range(0, (top + 1) * self.unit, self.unit)

    def base_stock(self, level: int, states: np.ndarray | slice) -> np.ndarray:
        """The action numbers that bring the position in the numbered `states` nearest to `level` packs."""
        level = level if self.max_position is None else min(level, self.max_position)
        return np.clip(level - self.position[states], 0, self.n_actions - 1).astype(np.int32)


def whole_packs(wanted: np.ndarray, order: Quantity) -> np.ndarray:
    """Round the amounts `wanted` down to whole packs, and keep them from 0 to the largest `order`."""
    rounded = np.floor(wanted) if order.step == 1 else np.floor(wanted / order.step) * order.step
    return np.minimum(np.maximum(rounded, 0), order.high)


def demand_labels(law: Law) -> dict[str, Labels]:
    """The labels of x, as the demand in items under `law`."""
    values = law.values
    return {"x": Labels(("demand",), values.astype(int) if (values % 1 == 0).all() else values)}


def labels(n_orders: int, law: Law) -> dict[str, Labels]:
    """The labels of x under `law`, and those of `n_orders` actions as the items that each orders."""
    return {"action": Labels(("order",), np.arange(n_orders) * law.unit), **demand_labels(law)}
