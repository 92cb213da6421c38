"""Posterior sampling on the law of x, from the set of values that each step leaves possible.

The prior is Dirichlet. Sets that nest in one another or are disjoint, as all of inventory's are,
form a tree, and the posterior is then a Dirichlet at each branching: it is drawn exactly. A set that
cuts across the tree gets one Gibbs step an episode, from the last draw.
"""

import numpy as np

from exobench.learners.shared.batch import BatchLearner
from exobench.learners.shared.parameters import Parameter
from exobench.learners.shared.set_tree import set_tree
from exobench.tabular import kernels
from exobench.tabular.knowledge import Episodes
from exobench.tabular.planner import Planner


class Posterior(BatchLearner):
    """Plans on a draw from a posterior over the law. Never sees x."""

    name = "posterior"
    parameters = {
        "prior": Parameter(0.75, "pseudo-observations of each value of x", minimum=1e-6),
        "sharpness": Parameter(
            4.0, "1 draws from the posterior; more draws nearer to its mean", minimum=1e-6
        ),
        "per_stage": Parameter(False, "one law for each stage"),
    }

    def start(self) -> None:
        members, _ = self.knowledge.revealed_sets
        self.tree = set_tree(members)
        shape, exogenous = (self.seeds, self.context.count(self.model)), self.model.n_exogenous
        self.counts = np.zeros((*shape, len(members)), dtype=np.int64)
        self.laws = np.full((*shape, exogenous), 1 / exogenous)
        self.planner = Planner(self.graph, self.seeds)

    def policy(self) -> np.ndarray:
        prior, sharpness = self.settings["prior"], self.settings["sharpness"]
        for rng, counts, laws in zip(self.rngs, self.counts, self.laws, strict=True):
            kernels.draw_laws(rng, *self.tree, counts, prior, sharpness, laws)
        return self.planner.greedy(self.laws)

    def observe(self, episodes: Episodes) -> None:
        revealed = self.knowledge.revealed(episodes)
        np.add.at(self.counts, (np.arange(self.seeds)[:, None], self.contexts(episodes), revealed), 1)
