"""Posterior sampling on the law of x, from the set of values that each step leaves possible.

The prior is Dirichlet. Sets that nest in one another or are disjoint, as all of inventory's are,
form a tree, and the posterior is then a Dirichlet at each branching: it is drawn exactly. A set that
cuts across the tree gets one Gibbs step an episode, from the last draw.
"""

from typing import Any

import numpy as np

from exobench.learners.shared import censored_counts
from exobench.learners.shared.batch import BatchLearner
from exobench.learners.shared.parameters import Parameter
from exobench.learners.shared.set_tree import set_tree
from exobench.policies import Policy
from exobench.simulated.environment import Steps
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

    @classmethod
    def on_steps(cls) -> type[BatchLearner]:
        """The class that runs without tables, and in a continuing run."""
        return PosteriorOnSteps

    def start(self) -> None:
        """Arrange the sets that steps can reveal as a tree, and start with no counts of them."""
        members, _ = self.knowledge.revealed_sets
        self.tree = set_tree(members)
        shape, exogenous = (self.seeds, self.context.count(self.model)), self.model.n_exogenous
        self.counts = np.zeros((*shape, len(members)), dtype=np.int64)
        self.laws = np.full((*shape, exogenous), 1 / exogenous)
        self.planner = Planner(self.graph, self.seeds)

    def policy(self) -> np.ndarray:
        """Draw a law for each seed, and return the optimal actions `[seed, node]` under it."""
        prior, sharpness = self.settings["prior"], self.settings["sharpness"]
        for rng, counts, laws in zip(self.rngs, self.counts, self.laws, strict=True):
            kernels.draw_laws(rng, *self.tree, counts, prior, sharpness, laws)
        return self.planner.greedy(self.laws)

    def observe(self, episodes: Episodes) -> None:
        """Count the set that each step of `episodes` revealed."""
        revealed = self.knowledge.revealed(episodes)
        np.add.at(self.counts, (np.arange(self.seeds)[:, None], self.contexts(episodes), revealed), 1)


class PosteriorOnSteps(BatchLearner):
    """`posterior` on a step function. Sell-outs are exact there, and any other set gets a Gibbs step."""

    needs_graph = False

    def start(self) -> None:
        """Start with no data."""
        shape = self.seeds, self.context.count(self.model), self.model.n_exogenous
        self.counts = censored_counts.CensoredCounts(*shape)
        self.laws = np.full(shape, 1 / shape[-1])
        self.planner: Any = self.new_planner()

    def policy(self) -> list[Policy]:
        """Draw a law for each seed that is due to plan again, and return the plans."""
        prior = np.full(self.model.n_exogenous, self.settings["prior"])
        for seed in filter(self.planner.is_due, range(self.seeds)):
            rng = self.rngs[seed]
            for law, sample in zip(self.laws[seed], self.counts.samples(seed), strict=True):
                masses = censored_counts.hazard_masses(prior, sample.shared_out(law, rng), sample.at_least)
                drawn = rng.standard_gamma(self.settings["sharpness"] * masses) + 1e-300
                law[:] = censored_counts.law_from(drawn)
        return self.planner.greedy(self.laws)

    def observe(self, episodes: Steps) -> None:
        """Count what each step of `episodes` showed of x."""
        self.counts.add(self.contexts(episodes), self.knowledge.possible(episodes))
