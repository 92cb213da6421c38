"""Gradient descent on a base-stock level, for lost sales with a lead time.

It follows Huh, Janakiraman, Muckstadt and Rusmevichientong (2009). Cycle k holds one level S for
ceil(sqrt(k)) periods, so that the stock settles. The derivative of the stock on the shelf in S is 1, less the
sum over the cycle's last L periods of that derivative times [sold out]. If it is 1 in the cycle's last
period, the cost's gradient is h if stock was left, and -p if not. Otherwise it is 0. S then moves against the
gradient, by a step of (range of S) / (max(h, p) sqrt(k)). Whole levels are handled as in `aim`.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from exobench.capabilities import Sales, StockLevels, has
from exobench.errors import NotApplicable
from exobench.learners.baselines.aim import lower_level, next_target, rounded_level
from exobench.learners.shared.base_stock import BaseStockPolicies
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.parameters import Parameter
from exobench.policies import Policy
from exobench.simulated.environment import Steps


class CycleGradient(BatchLearner):
    """Moves a base-stock level against the cost's gradient, in cycles of growing length. For lead times."""

    name = "cycle-gradient"
    parameters = {
        "scale": Parameter(0.1, "multiplies the step", grid=(0.01, 0.03, 0.1, 0.3, 1.0), minimum=0),
    }
    sees_sales = True
    needs_graph = False
    needs_long_run = True

    def start(self) -> None:
        """Put each seed's target halfway to the highest level, and begin the first cycle."""
        self.base_stock = BaseStockPolicies(self.model)
        self.target = np.full(self.seeds, self.base_stock.top / 2)
        self.cycle = 0
        self._begin_cycle()

    def _begin_cycle(self) -> None:
        self.cycle += 1
        self.periods_left = math.ceil(math.sqrt(self.cycle))
        self.sold_at_margin: deque[np.ndarray] = deque(maxlen=self.model.lead_time)
        uniforms = np.array([rng.random() for rng in self.rngs])
        self.levels = rounded_level(self.target, self.base_stock.top, self.cycle, False, uniforms)

    def policy(self) -> list[Policy]:
        """Base stock at each seed's level for this cycle."""
        return self.base_stock.at(self.levels)

    def observe(self, episodes: Steps) -> None:
        """Follow the derivative through the periods of `episodes`, and take a step if the cycle is over."""
        assert episodes.amounts is not None and episodes.shelves is not None
        if episodes.is_history:  # it learns from its own stock alone
            return
        for is_sold_out in (episodes.amounts >= episodes.shelves).T:
            derivative = 1 - sum(self.sold_at_margin)
            self.sold_at_margin.append(derivative * is_sold_out)
            self.periods_left -= 1
        if self.periods_left > 0:
            return
        holding_cost = self.model.holding_cost
        lost_sales_cost = self.model.lost_sales_cost
        top = self.base_stock.top
        gradient = derivative * np.where(is_sold_out, -lost_sales_cost, holding_cost)
        is_shown = self.levels > lower_level(self.target, top)  # sales show the slope below the level played
        largest_cost = max(holding_cost, lost_sales_cost)
        self.target = next_target(
            self.target, gradient * is_shown, top, self.cycle, self.settings["scale"], largest_cost
        )
        self._begin_cycle()

    @classmethod
    def check(cls, model: Any, episodes: int, settings: Settings) -> None:
        """As `BatchLearner.check`. It also declines a problem without lost sales, or whose stock expires."""
        if not (has(model, Sales) and has(model, StockLevels)) or model.stock_expires:
            raise NotApplicable(f"{cls.name} needs one item that does not expire, with lost sales.")
