"""A model in which action a orders a units of one item, and the heuristics that follow from that."""

from dataclasses import dataclass

import numpy as np

from exobench.labels import Labels
from exobench.laws import Law
from exobench.scenarios import Reference
from exobench.tabular.model import Model


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class StockModel(Model):
    """It has the capability `StockLevels`."""

    position: np.ndarray
    lead_time: int
    unit: int  # items in one unit of the tables
    max_position: int | None = None

    @property
    def levels(self) -> range:
        """In items. Past the last, every order is the largest that is allowed."""
        top = self.position.max() + self.n_actions - 1 if self.max_position is None else self.max_position
        return range(0, (top + 1) * self.unit, self.unit)

    def base_stock(self, level: int, states: np.ndarray | slice) -> np.ndarray:
        level = level if self.max_position is None else min(level, self.max_position)
        return np.clip(level - self.position[states], 0, self.n_actions - 1).astype(np.int32)

    def order_up_to(self, level: int) -> np.ndarray:
        """[state], for a level in items."""
        return self.base_stock(level // self.unit, slice(None))


def demand_labels(law: Law) -> dict[str, Labels]:
    """The labels of x, as the demand in items under `law`."""
    values = law.values
    return {"x": Labels(("demand",), values.astype(int) if (values % 1 == 0).all() else values)}


def labels(n_orders: int, law: Law) -> dict[str, Labels]:
    return {
        "action": Labels(("order",), np.arange(n_orders) * law.unit),
        **demand_labels(law),
    }


def base_stock(model: StockModel, has_fixed_cost: bool = False) -> Reference:
    """Order up to a position of `level`. With backorders and dear orders, the best level can be negative."""
    negative_levels = range(-model.unit, (model.position.min() - 1) * model.unit, -model.unit)
    return Reference(
        model.order_up_to,
        {"level": model.levels},
        multimodal=("level",) if has_fixed_cost else (),
        extra_grid={"level": negative_levels} if negative_levels else None,
    )


def capped_base_stock(model: StockModel) -> Reference:
    """Xin 2021: base stock, but never more than `cap` at once."""
    caps = range(0, model.n_actions * model.unit, model.unit)
    return Reference(
        lambda cap, level: np.minimum(model.order_up_to(level), cap // model.unit),
        {"cap": caps, "level": model.levels},
    )


def constant_order(model: StockModel) -> Reference:
    """Always order `order`, or as much of it as `max_position` allows."""
    orders = np.arange(model.n_actions)
    largest = model.order_up_to(model.levels[-1])
    return Reference(
        lambda order: np.minimum(largest, order // model.unit), {"order": (orders * model.unit).tolist()}
    )


def s_S(model: StockModel) -> Reference:
    """At a position of `reorder_point` or less, order up to `level`."""
    position = model.position * model.unit
    return Reference(
        lambda level, reorder_point: model.order_up_to(level) * (position <= reorder_point),
        {"level": model.levels, "reorder_point": range(position.min(), position.max() + 1, model.unit)},
        multimodal=("level",),  # a batch should last a whole number of periods
    )
