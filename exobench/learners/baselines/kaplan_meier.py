"""Planning on the product-limit estimate, after Huh, Levi, Rusmevichientong and Orlin (2011)."""

from typing import Any

import numpy as np

from exobench.capabilities import Sales
from exobench.learners.shared.batch import BatchLearner
from exobench.learners.shared.parameters import PER_STAGE, Parameter
from exobench.simulated.environment import Steps
from exobench.tabular.knowledge import Episodes


def product_limit(exact: np.ndarray, sold_out: np.ndarray, optimism: float) -> np.ndarray:
    """The law of demand [..., k], from how often k was sold with stock left, and how often with none.

    The hazard at k is #(sales = k, stock > k) / #(sales >= k, stock > k), because selling out at k
    says only that demand was k or more. The mass left over is spread above the largest sales.
    """
    that_or_more = np.flip(np.flip(exact + sold_out, axis=-1).cumsum(axis=-1), axis=-1)
    at_risk = that_or_more - sold_out + optimism
    hazard = np.divide(exact, at_risk, out=np.zeros(exact.shape), where=exact > 0)
    survival = (1 - hazard).cumprod(axis=-1)
    above = that_or_more == 0
    above[..., -1] = True
    left_over = survival[..., -1:] * above / above.sum(axis=-1, keepdims=True)
    return left_over - np.diff(survival, prepend=1.0)


class KaplanMeier(BatchLearner):
    """Plans on the product-limit estimate of demand, from sales alone."""

    name = "kaplan-meier"
    parameters = {
        # With 0, one low demand can put all the mass on a level that then always sells out.
        "optimism": Parameter(1.0, "pseudo-observations above all sales", grid=(0.0, 1.0, 4.0), minimum=0),
        "per_stage": PER_STAGE,
    }
    sees_sales = True
    needs = Sales
    needs_graph = False

    def start(self) -> None:
        """Begin with no counts of exact or censored sales."""
        self.counts = np.zeros((2, self.seeds, self.context.count(self.model), self.model.n_exogenous))
        self.planner = self.new_planner()

    def policy(self) -> Any:
        """Plan on each seed's product-limit estimate."""
        exact, sold_out = self.counts
        return self.planner.greedy(product_limit(exact, sold_out, self.settings["optimism"]))

    def observe(self, episodes: Episodes | Steps) -> None:
        """Count the sales in `episodes`, apart for the periods that sold out."""
        assert episodes.exogenous is not None
        sales, seed = episodes.exogenous, np.arange(self.seeds)[:, None]
        sold_out = sales == self.shelves(episodes)
        np.add.at(self.counts, (sold_out.astype(int), seed, self.contexts(episodes), sales), 1.0)
