"""What a problem may offer beyond its step. A learner or feedback asks for a capability, never for a family.

Each capability has two forms: a protocol on numbered tables, here, and a subclass of `Dynamics`.
"""

from typing import Protocol, runtime_checkable

import numpy as np

from exobench.dynamics import Dynamics
from exobench.stock import WithSales, WithStockLevels
from exobench.tabular.model import Model


@runtime_checkable
class Sales(Protocol):
    """x is demand, and what the shelf cannot meet is lost."""

    available: np.ndarray  # [state, action]: the stock on the shelf when demand comes

    def censored(self) -> Model:
        """The model as a shop sees it: rewards depend on demand only through sales."""


@runtime_checkable
class StockLevels(Protocol):
    """Action a orders a units of one item."""

    position: np.ndarray  # [state]: the stock on hand plus the orders in transit
    lead_time: int

    def base_stock(self, level: int, states: np.ndarray) -> np.ndarray:
        """The orders that bring the position in `states` up to `level`, or as near as is allowed."""


CAPABILITIES: dict[type, str] = {
    Sales: "a problem with lost sales",
    StockLevels: "a problem with stock levels",
}
_IN_DYNAMICS: dict[type, type] = {Sales: WithSales, StockLevels: WithStockLevels}


def has(problem: Model | Dynamics, capability: type) -> bool:
    """Whether a `problem`, given by its tables or by its dynamics, has one of the `CAPABILITIES`."""
    return isinstance(problem, _IN_DYNAMICS[capability] if isinstance(problem, Dynamics) else capability)
