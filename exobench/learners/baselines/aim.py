"""Adaptive inventory management (AIM), after Huh and Rusmevichientong (2009).

It is stochastic gradient descent on a real-valued order-up-to level z, the target. Demand D is a whole
number, so a period's cost is linear in z between two whole numbers. With n = floor(z), its slope there is
the holding cost h if D <= n, and minus the lost-sales cost p otherwise. For each period t:

1. Order up to n or n + 1, at random, so that the level's mean is z (`rounded_level`).
2. Find the slope, if the period shows whether D <= n (`cost_slope`).
3. Move z against it, by a step in proportion to 1 / sqrt(t) (`next_target`).

These functions work on arrays with an entry for each seed, and need no tables.
"""

from functools import cache
from math import sqrt
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from exobench.capabilities import Sales, StockLevels, has
from exobench.dynamics import Dynamics
from exobench.errors import NotApplicable
from exobench.learners.shared.base_stock import BaseStockPolicies
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.parameters import Parameter
from exobench.policies import Policy
from exobench.simulated.environment import Steps
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


def lower_level(target: np.ndarray, top: int) -> np.ndarray:
    """The lower end of the unit interval that holds the target.

    Args:
        target: z.
        top: The highest level.

    Returns:
        n = floor(z), or `top` - 1 where z is `top` itself.
    """
    return np.minimum(target.astype(int), max(top - 1, 0))


def rounded_level(
    target: np.ndarray, top: int, period: int, sees_lost_sales: bool, uniforms: np.ndarray
) -> np.ndarray:
    """The whole order-up-to level to play.

    Sales alone show whether D <= n only when more than n was in stock, so a whole-number target would
    never move. There the level is rounded up with a chance of at least 1 / sqrt(t).

    Args:
        target: z.
        top: The highest level.
        period: t, counted from 1 over the whole run.
        sees_lost_sales: Whether the feedback shows that a sale was lost.
        uniforms: Random numbers in [0, 1).

    Returns:
        n or n + 1, in the shape of `target`.
    """
    lower = lower_level(target, top)
    chance_up = np.maximum(target - lower, 0 if sees_lost_sales else 1 / sqrt(period))
    return np.minimum(lower + (uniforms < chance_up), top)


def cost_slope(
    lower: np.ndarray,
    stock: np.ndarray,
    sales: np.ndarray,
    lost_a_sale: np.ndarray | None,
    holding_cost: float,
    lost_sales_cost: float,
) -> np.ndarray:
    """The slope of a period's cost between the levels n and n + 1, or 0 if the period cannot show it.

    Whether a period is used depends on its stock and never on its demand, which would bias the slope.

    Args:
        lower: n.
        stock: The stock on the shelf when demand came.
        sales: The units sold.
        lost_a_sale: Whether demand passed the stock; None if the feedback does not show that.
        holding_cost: h.
        lost_sales_cost: p.

    Returns:
        h, -p or 0 for each period, in the shape that the arrays broadcast to.
    """
    if lost_a_sale is None:
        is_shown = stock > lower
        demand_is_higher = sales > lower
    else:
        is_shown = stock >= lower
        demand_is_higher = sales + lost_a_sale > lower
    return np.where(is_shown, np.where(demand_is_higher, -lost_sales_cost, holding_cost), 0.0)


def next_target(
    target: np.ndarray, slope: np.ndarray, top: int, period: int, scale: float, largest_cost: float
) -> np.ndarray:
    """Take one projected gradient step, of size `scale` * `top` / (max(h, p) * sqrt(t)).

    Args:
        target: z.
        slope: The cost's slope at z.
        top: The highest level.
        period: t, counted from 1 over the whole run.
        scale: The learner's parameter of that name.
        largest_cost: max(h, p).

    Returns:
        The new z, within [0, `top`].
    """
    step_size = scale * top / ((largest_cost or 1) * sqrt(period))
    return np.minimum(np.maximum(target - step_size * slope, 0), top)


@runtime_checkable
class Newsvendor(Sales, StockLevels, Protocol):
    """A model with stock levels and lost sales, whose two costs are known."""

    holding_cost: float
    lost_sales_cost: float


class Aim(BatchLearner):
    """Moves an order-up-to level against the gradient of the cost."""

    name = "aim"
    parameters = {
        "scale": Parameter(0.1, "multiplies the step", grid=(0.01, 0.03, 0.1, 0.3, 1.0), minimum=0),
    }
    revision = 2
    sees_sales = True
    merges_states = False

    @classmethod
    def on_steps(cls) -> type[BatchLearner]:
        """The class that runs without tables, and in a continuing run."""
        return AimOnSteps

    def start(self) -> None:
        """Put each seed's target halfway to the highest level."""
        self.shop = cast(Newsvendor, self.model)
        self.orders = cache(lambda level: self.shop.base_stock(level, self.graph.node_state))
        self.top = min(self.model.n_actions - 1, int(self.shop.available[self.model.allowed].max()))
        self.sees_lost_sales = _reward_shows_lost_sales(self.model, self.shop.available)
        self.period = 1
        self.target = np.full(self.seeds, self.top / 2)

    def policy(self) -> np.ndarray:
        """Order up to one rounded level throughout the episode.

        Returns:
            Actions, [seed, node].
        """
        uniforms = np.array([rng.random() for rng in self.rngs])
        levels = rounded_level(self.target, self.top, self.period, self.sees_lost_sales, uniforms)
        return np.stack([self.orders(level) for level in levels.tolist()])

    def observe(self, episodes: Episodes) -> None:
        """Take a step for each period played, with the slope at the target that was in force.

        Args:
            episodes: The episode that each seed has just played, with its sales.
        """
        sales = episodes.exogenous
        assert sales is not None
        lost_a_sale = None
        if self.sees_lost_sales:
            _, reward_if_none_lost = self.model.tables.step(episodes.states[:, :-1], episodes.actions, sales)
            lost_a_sale = episodes.rewards != reward_if_none_lost
        costs = self.shop.holding_cost, self.shop.lost_sales_cost
        lower = lower_level(self.target, self.top)[:, None]
        for slope in cost_slope(lower, self.shelves(episodes), sales, lost_a_sale, *costs).T:
            self.target = next_target(
                self.target, slope, self.top, self.period, self.settings["scale"], max(costs)
            )
            self.period += 1

    @classmethod
    def check(cls, model: Any, episodes: int, settings: Settings) -> None:
        """As `BatchLearner.check`. It also declines a problem with a lead time, or without lost sales."""
        if isinstance(model, Dynamics):
            is_newsvendor = has(model, Sales) and has(model, StockLevels) and model.marginal_costs(1)  # type: ignore[attr-defined]
        else:
            is_newsvendor = isinstance(model, Newsvendor)
        if not is_newsvendor or model.lead_time > 0:
            raise NotApplicable(f"{cls.name} needs stock levels with lost sales and no lead time.")
        super().check(model, episodes, settings)


class AimOnSteps(BatchLearner):
    """`aim` on a step function. Levels count in packs."""

    sees_sales = True
    needs_graph = False

    def start(self) -> None:
        """Put each seed's target halfway to the highest level."""
        self.base_stock = BaseStockPolicies(self.model)
        self.top = self.base_stock.top
        shortage, leftover = self.model.marginal_costs(1)
        self.costs = float(leftover[0]), shortage
        self.sees_lost_sales = not self.knowledge.is_censored and self.model.lost_sales_cost > 0
        self.period = 1
        self.target = np.full(self.seeds, self.top / 2)

    def policy(self) -> list[Policy]:
        """Order up to one rounded level until the next update."""
        uniforms = np.array([rng.random() for rng in self.rngs])
        return self.base_stock.at(
            rounded_level(self.target, self.top, self.period, self.sees_lost_sales, uniforms)
        )

    def observe(self, episodes: Steps) -> None:
        """Take a step for each period in `episodes`, with the slope at the target that was in force."""
        assert episodes.amounts is not None and episodes.shelves is not None
        lost_a_sale = self.knowledge.demands(episodes)[0] > episodes.amounts if self.sees_lost_sales else None
        stock = episodes.shelves / self.base_stock.pack
        if episodes.is_history:  # all demand is shown
            stock = stock + self.top
        sales = episodes.amounts / self.base_stock.pack
        lower = lower_level(self.target, self.top)[:, None]
        for slope in cost_slope(lower, stock, sales, lost_a_sale, *self.costs).T:
            self.target = next_target(
                self.target, slope, self.top, self.period, self.settings["scale"], max(self.costs)
            )
            self.period += 1


def _reward_shows_lost_sales(model: Model, available: np.ndarray) -> bool:
    """Whether, on the emptiest shelf, the largest demand gives another reward than just selling out."""
    state, action = np.unravel_index(np.where(model.allowed, available, np.inf).argmin(), available.shape)
    _, rewards = model.tables.outcomes(state, action)
    return bool(rewards[min(available[state, action], len(rewards) - 1)] != rewards[-1])
