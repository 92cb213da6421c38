"""A learner for demand that drifts and has a weekly pattern. It has nothing to tune.

In each period it draws futures from `DemandModel`. For one item, it plays the orders in transit through them,
and orders until one more item would cost more to hold, for as long as it would stay, than it would save in
the period of its arrival (the marginal cost accounting of Levi, Pál, Roundy and Shmoys, 2007). For any other
problem it plans on the forecast law, and plans again when the forecast has moved.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from exobench.capabilities import StockLevels, has
from exobench.errors import NotApplicable
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.demand_model import DemandModel
from exobench.policies import Moment, Policy
from exobench.simulated.environment import Steps
from exobench.stock import WithStockLevels

FUTURES = 600
HELD_PERIODS = 12  # for which an item's holding cost is followed after its arrival
WEEK = 7
MOST_SEASONS = 60
MOST_SPREADS = 5  # a feature is cut off this many standard deviations from its mean, unless it is a flag
REPLAN_SHIFT = 0.3  # the standard deviations by which the forecast must move, for a new plan to be made


class Forecast(BatchLearner):
    """Forecasts demand that drifts, from weekdays and features, and orders against the forecast."""

    name = "forecast"
    sees_sales = True
    needs_graph = False
    needs_long_run = True

    def start(self) -> None:
        """Choose the seasons. The models are made once the history has shown the scale of the features."""
        self.calendar = self.knowledge.calendar
        self.history = self.calendar.first_test if self.calendar else 0
        dates = self.calendar.dates if self.calendar else None
        if self.model.horizon > 1:
            self.seasons = self.model.horizon if self.model.horizon <= MOST_SEASONS else 0
            self.weekdays = None
        else:
            is_daily = dates is None or (len(dates) > 1 and np.diff(dates).min() < np.timedelta64(WEEK, "D"))
            self.seasons = WEEK if is_daily else 0
            self.weekdays = None if dates is None else dates.astype(int) % WEEK
        self.unused: list[tuple[np.ndarray, np.ndarray]] = []  # periods that the models have yet to be shown
        self.features: dict[str, list[float]] = {}
        self.scales: dict[str, tuple[float, float, float]] = {}  # each feature's mean, spread and limit
        self.models: list[DemandModel] = []
        self.planner = self.new_planner()
        self.planned: dict[int, tuple[float, Policy]] = {}

    def observe(self, episodes: Steps) -> None:
        """Keep the demand, or the sales, and the features of the periods in `episodes`."""
        demands, are_censored = self.knowledge.demands(episodes)
        self.unused += zip(demands.T, are_censored.T, strict=True)
        for name, values in (episodes.features or {}).items():
            self.features.setdefault(name, []).extend(values.tolist())

    def policy(self) -> list[Policy]:
        """Bring the models up to date, and return each seed's policy for its forecast."""
        if not self.models:
            self.scales = {
                name: (
                    float(np.mean(values)),
                    float(np.std(values)),
                    MOST_SPREADS if len(set(values)) > 2 else np.inf,
                )
                for name, values in self.features.items()
                if np.std(values) > 0
            }
            self.models = [DemandModel(self.seasons, len(self.scales), rng) for rng in self.rngs]
        first = self.periods_seen - len(self.unused)
        regressors = self._regressors(first, len(self.unused))
        for regressor, (demands, are_censored) in zip(regressors, self.unused, strict=True):
            for model, demand, is_censored in zip(self.models, demands, are_censored, strict=True):
                model.observe(regressor, demand, is_censored)
        self.unused.clear()
        if has(self.model, StockLevels) and self.model.marginal_costs(HELD_PERIODS):
            return [MarginalOrders(self.model, partial(self._futures, model)) for model in self.models]
        return [self._planned(seed) for seed in range(self.seeds)]

    def _regressors(self, first: int, count: int) -> np.ndarray:
        """`[period, term]` for `count` periods from the position `first`.

        An unknown feature is at its mean.
        """
        positions = np.arange(first, first + count)
        columns = [np.ones((count, 1))]
        if self.seasons:
            seasons = (positions - self.history) % self.seasons
            if self.weekdays is not None:
                beyond = np.maximum(positions - len(self.weekdays) + 1, 0)
                seasons = (self.weekdays[positions - beyond] + beyond) % WEEK
            columns.append(np.eye(self.seasons)[seasons])
        for name, (mean, spread, limit) in self.scales.items():
            is_ahead = name in self.calendar.known_ahead
            known = self.calendar.known_ahead[name] if is_ahead else self.features[name]
            places = (positions if is_ahead else positions - 1).tolist()
            values = np.array([known[place] if 0 <= place < len(known) else mean for place in places])
            columns.append(((values - mean) / spread).clip(-limit, limit)[:, None])
        return np.hstack(columns)

    def _futures(self, model: DemandModel, period: int, count: int) -> np.ndarray:
        """Demands `[period, future]` for `count` periods, from this `period` of the run on."""
        unseen = max(0, self.history + period - self.periods_seen)  # since the last update
        return model.futures(self._regressors(self.periods_seen, unseen + count), FUTURES)[unseen:]

    def _planned(self, seed: int) -> Policy:
        """The plan for the forecast law of each stage. It is kept until the forecast's mean has moved."""
        dynamics = self.model
        period = self.periods_seen - self.history
        futures = self._futures(self.models[seed], period, max(dynamics.horizon, self.seasons))
        mean = float(futures.mean())
        if seed not in self.planned or abs(mean - self.planned[seed][0]) > REPLAN_SHIFT * futures.std():
            by_stage = np.roll(futures, period, axis=0).reshape(dynamics.horizon, -1)
            laws = [np.bincount(dynamics.numbers_of(row), minlength=dynamics.n_exogenous) for row in by_stage]
            law = np.array(laws) / by_stage.shape[1]
            self.planned[seed] = mean, self.planner.plan(seed, law, fresh=True)  # type: ignore[union-attr]
        return self.planned[seed][1]

    @classmethod
    def check(cls, model: Any, episodes: int, settings: Settings) -> None:
        """As `BatchLearner.check`. It also declines a problem in which x is not an amount."""
        if model.exogenous[0] < 0 or (np.diff(model.exogenous) <= 0).any():
            raise NotApplicable(f"{cls.name} needs values of x that are amounts, such as demand.")


class MarginalOrders(Policy):
    """Orders one item by marginal costs, on the demands `[period, future]` that `futures` draws.

    `futures` takes the first period and the number of periods.
    """

    dynamics: WithStockLevels

    def __init__(self, dynamics: WithStockLevels, futures: Callable[[int, int], np.ndarray]) -> None:
        super().__init__(dynamics)
        self._futures = futures

    def act(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """The order to place `now` in each of `states`."""
        costs = self.dynamics.marginal_costs(HELD_PERIODS)
        assert costs is not None
        futures = self._futures(now.period, self.dynamics.lead_time + len(costs[1]))
        orders = [self._order(state, futures, *costs) for state in states.T]
        return self.dynamics.nearest_allowed(now.stage, states, np.array([orders]))

    def _order(self, state: np.ndarray, futures: np.ndarray, shortage: float, leftover: np.ndarray) -> float:
        dynamics = self.dynamics
        count = futures.shape[1]
        states = np.repeat(state[:, None], count, axis=1)
        no_order = np.zeros((1, count))
        for demand in futures[: dynamics.lead_time]:
            states, _ = dynamics.step(0, states, no_order, demand)
        # The q-th item of the order is left at the end of a period if the shortfall by then is below q. So
        # the cost's slope in q starts at minus `shortage`, and rises each time that q passes a shortfall.
        shortfalls = (futures[dynamics.lead_time :].cumsum(axis=0) - dynamics.shelf(states, no_order)).ravel()
        rises = np.repeat(np.append(shortage + leftover[0], leftover[1:]), count) / count
        order = shortfalls.argsort()
        place = np.searchsorted(rises[order].cumsum(), shortage * (1 - 1e-12))
        return float(shortfalls[order[min(place, len(order) - 1)]]) if shortage > 0 else 0.0
