"""What a model may offer beyond its tables. A learner or a feedback asks for one, and never for a family."""

from typing import Protocol, runtime_checkable

import numpy as np

from exobench.tabular.model import Model


@runtime_checkable
class Sales(Protocol):
    """x is demand, and what the shelf cannot meet is lost."""

    available: np.ndarray  # [state, action]: stock on the shelf when demand comes

    def censored(self) -> Model:
        """The model as a shop sees it: rewards depend on demand only through sales."""


@runtime_checkable
class StockLevels(Protocol):
    """Action a orders a units of one item."""

    position: np.ndarray  # [state]: stock on hand plus orders in transit
    lead_time: int

    def base_stock(self, level: int, states: np.ndarray) -> np.ndarray:
        """The orders that bring the position in `states` up to `level`, or as near as can be."""


CAPABILITIES: dict[type, str] = {
    Sales: "a problem with lost sales",
    StockLevels: "a problem with stock levels",
}
