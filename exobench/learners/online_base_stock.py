"""A search for the best base-stock level, by the convex bandit algorithm of Agarwal et al. (2011)."""

from collections.abc import Generator
from functools import cache
from itertools import count
from math import ceil, log

import numpy as np

from exobench.capabilities import StockLevels
from exobench.learners.shared.base_stock import BaseStockPolicies
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.parameters import scale
from exobench.policies import Policy
from exobench.simulated.environment import Steps
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


def repeats(gamma: float, episodes: int, scale: float) -> int:
    """The episodes spent on each point of a round with precision `gamma`, in a run of so many `episodes`.

    `scale` multiplies the number that the theory asks for.
    """
    return max(1, ceil(min(scale * 2 * log(episodes) / gamma**2, episodes)))


def search(top: float, episodes: int, scale: float) -> Generator[int, float, None]:
    """Narrow the interval of levels from 0 to `top`. `episodes` and `scale` are as for `repeats`.

    It yields the level to play in each episode, and is sent that episode's cost, on a scale of width 1.
    """
    low, high = 0.0, top
    while True:  # an epoch
        left, right = low + (high - low) / 4, low + 3 * (high - low) / 4
        for round_number in count(1):
            gamma = 2.0 ** -min(round_number, 500)  # beyond that, gamma^2 underflows
            plays, means = repeats(gamma, episodes, scale), []
            for point in (left, (low + high) / 2, right):
                total = 0.0
                for _ in range(plays):
                    total += yield round(point)
                means.append(total / plays)
            at_left, at_centre, at_right = means
            worst_lower_bound = max(at_left, at_right) - gamma
            case_1 = worst_lower_bound >= (min(at_left, at_right) + gamma) + gamma
            case_2 = worst_lower_bound >= (at_centre + gamma) + gamma
            if case_1 or case_2:
                low, high = (left, high) if at_left >= at_right else (low, right)
                break


class OnlineBaseStock(BatchLearner):
    """Searches the base-stock levels, from each episode's total cost alone."""

    name = "online-base-stock"
    parameters = {"scale": scale(1e-3, "the episodes spent on each point")}
    merges_states = False
    needs = StockLevels

    @classmethod
    def on_steps(cls) -> type[BatchLearner]:
        """The class that runs without tables, and in a continuing run."""
        return OnlineBaseStockOnSteps

    def start(self) -> None:
        """Start a search for each seed."""
        model, states = self.model, self.graph.node_state
        assert isinstance(model, StockLevels)
        self.orders = cache(lambda level: model.base_stock(level, states))
        top = (model.lead_time + 1) * (self.model.n_actions - 1)
        self.searches = [search(top, self.episodes, self.settings["scale"]) for _ in range(self.seeds)]
        self.levels = [next(each) for each in self.searches]
        self.actions = np.stack([self.orders(level) for level in self.levels])

    def policy(self) -> np.ndarray:
        """Base stock at the level that each seed's search wants to try, as actions `[seed, node]`."""
        return self.actions

    def observe(self, episodes: Episodes) -> None:
        """Tell each search the cost of its one of the `episodes`, and take its next level."""
        totals = episodes.rewards.sum(axis=1) + self.model.terminal[episodes.states[:, -1]]
        for seed, cost in enumerate((1 - totals / self.model.horizon).tolist()):
            level = self.searches[seed].send(cost)
            if level != self.levels[seed]:
                self.levels[seed], self.actions[seed] = level, self.orders(level)

    @classmethod
    def unfit(cls, model: Model, episodes: int, settings: Settings) -> str:
        """As `BatchLearner.unfit`."""
        if 3 * repeats(1 / 2, episodes, settings["scale"]) > episodes:
            return "its first round outlasts the run, so it plays fixed levels and never compares them"
        return ""


class OnlineBaseStockOnSteps(BatchLearner):
    """`online-base-stock` on a step function.

    In a continuing run it follows Agrawal and Jia (2019): each update counts as an episode, except while the
    inventory position is still above a level that was lowered.
    """

    needs_graph = False

    def start(self) -> None:
        """Start a search for each seed, and find how far a period's reward can vary."""
        dynamics = self.model
        self.base_stock = BaseStockPolicies(dynamics)
        top = self.base_stock.top
        self.searches = [search(top, self.episodes, self.settings["scale"]) for _ in range(self.seeds)]
        self.levels = [next(each) for each in self.searches]
        states = np.zeros((len(dynamics.state_columns), 4))
        states[0] = np.array([0, 0, top, top]) * self.base_stock.pack
        rewards = self.knowledge.seen_step(0, states, np.zeros((1, 4)), dynamics.exogenous[[0, -1, 0, -1]])[1]
        self.span = np.ptp(rewards) or 1.0

    def policy(self) -> list[Policy]:
        """Base stock at the level that each seed's search wants to try."""
        return self.base_stock.at(self.levels)

    def observe(self, episodes: Steps) -> None:
        """Tell each search its mean cost in `episodes`, and take its next level."""
        totals = episodes.rewards.sum(axis=1)
        counts = np.ones(self.seeds, dtype=bool)
        if self.knowledge.periods is None:
            totals = totals + self.model.terminal_rewards(episodes.states[-1])
        else:
            counts = self.model.position(episodes.states[0]) <= np.multiply(self.levels, self.base_stock.pack)
        for seed in np.flatnonzero(counts & (not episodes.is_history)).tolist():
            self.levels[seed] = self.searches[seed].send(-totals[seed] / len(episodes.stages) / self.span)
