"""The paper's plug-in learners: plan as if the empirical law of x were the true one."""

from typing import Any

import numpy as np

from exobench.capabilities import Sales
from exobench.learners.shared.batch import BatchLearner
from exobench.learners.shared.parameters import CONTEXT
from exobench.simulated.environment import Steps
from exobench.tabular.knowledge import Episodes


class PlugIn(BatchLearner):
    """Plans on the empirical law, pooled over stages."""

    name = "plug-in"
    parameters = CONTEXT
    needs_graph = False
    sees_exogenous = True

    def start(self) -> None:
        """Begin with no counts."""
        self.counts = np.zeros((self.seeds, self.context.count(self.model), self.model.n_exogenous))
        self.planner = self.new_planner()

    def policy(self) -> Any:
        """Plan on each seed's empirical law."""
        counts = self.counts + ~self.counts.any(axis=-1, keepdims=True)  # uniform before any data
        return self.planner.greedy(counts / counts.sum(axis=-1, keepdims=True))

    def observe(self, episodes: Episodes | Steps) -> None:
        """Count the values of x in `episodes`."""
        assert episodes.exogenous is not None
        seed = np.arange(self.seeds)[:, None]
        np.add.at(self.counts, (seed, self.contexts(episodes), episodes.exogenous), 1.0)


class PlugInPerStage(PlugIn):
    """Plans on one empirical law for each stage."""

    name = "plug-in-nh"
    per_stage = True


class PlugInSales(PlugIn):
    """Takes sales for demand, as shops often do. Shows the price of ignoring censoring."""

    name = "plug-in-sales"
    parameters = {}
    sees_exogenous = False
    sees_sales = True  # a shop knows them even where discarded stock hides them from the state and the cost
    needs = Sales
