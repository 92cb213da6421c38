"""Adaptive inventory management by stochastic gradients, after Huh and Rusmevichientong (2009)."""

from functools import cache
from math import sqrt
from typing import Protocol, cast, runtime_checkable

import numpy as np

from exobench.capabilities import Sales, StockLevels
from exobench.learners.shared.batch import BatchLearner, NotApplicable, Settings
from exobench.learners.shared.parameters import Parameter
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


@runtime_checkable
class Newsvendor(Sales, StockLevels, Protocol):
    holding_cost: float
    lost_sales_cost: float


class Aim(BatchLearner):
    """Moves an order-up-to level against the gradient of the cost, from sales alone."""

    name = "aim"
    parameters = {
        "scale": Parameter(0.1, "multiplies the step", grid=(0.01, 0.03, 0.1, 0.3, 1.0), minimum=0),
    }
    sees_sales = True
    merges_states = False

    def start(self) -> None:
        self.shop = cast(Newsvendor, self.model)
        self.orders = cache(lambda level: self.shop.base_stock(level, self.graph.node_state))
        self.top, self.t = self.model.n_actions - 1, 0
        self.target = np.full(self.seeds, self.top / 2)

    def policy(self) -> np.ndarray:
        self.level = (self.target + [rng.random() for rng in self.rngs]).astype(int)  # rounded at random
        return np.stack([self.orders(level) for level in self.level.tolist()])

    def observe(self, episodes: Episodes) -> None:
        h, p = self.shop.holding_cost, self.shop.lost_sales_cost
        stock_left = episodes.exogenous < np.minimum(self.shelves(episodes), self.level[:, None])
        for gradient in np.where(stock_left, h, -p).T:
            self.t += 1
            step = self.settings["scale"] * self.top / ((max(h, p) or 1) * sqrt(self.t))
            self.target = np.minimum(np.maximum(self.target - step * gradient, 0), self.top)

    @classmethod
    def check(cls, model: Model, episodes: int, settings: Settings) -> None:
        if not isinstance(model, Newsvendor) or model.lead_time > 0:
            raise NotApplicable(f"{cls.name} needs stock levels with lost sales and no lead time.")
        super().check(model, episodes, settings)
