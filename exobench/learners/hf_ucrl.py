"""Rank-reduced HF-UCRL-VTR+: Algorithm 2 of Wan, Sinclair, Shah and Wainwright (arXiv 2409.14557).

The expected value of a step is linear in the law of x. So the learner estimates that law, as theta, by ridge
regression on the values that it sees, and plans optimistically. In episode k:

1. `policy` runs backward induction on Q(s, a) = theta . psi(s, a) + beta_k |psi(s, a)|. Here psi holds, for
   each x, the reward plus the next state's value, and the norm is that of the inverse design matrix.
2. `observe` adds each step to the regression, with the weight 1 / sigma^2.

The paper leaves the weights to HOME, the high-order moment estimator of Zhou and Gu (arXiv 2205.11507,
Algorithm 3). docs/studies/paper.md lists the choices that we made where the paper is silent, and why.
"""

from math import ceil, log, log2, sqrt

import numpy as np

from exobench.learners.shared.batch import DELTA, NORM_BOUND, BatchLearner, Settings
from exobench.learners.shared.parameters import CONTEXT, REDUCE_RANK, Parameter, scale
from exobench.learners.shared.regression import MomentRegression, basis_for, regression_bytes
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


def moment_levels(episodes: int, horizon: int) -> int:
    """The number of moments that HOME estimates.

    Args:
        episodes: K, the length of the run.
        horizon: H, the stages in an episode.

    Returns:
        M = ceil(log2(3 K H)). Level m, from 0 to M - 1, estimates the moment of order 2^m.
    """
    return ceil(log2(3 * episodes * horizon))


class HfUcrl(BatchLearner):
    """Optimistic, with one regression pooled over stages."""

    name = "hf-ucrl"
    parameters = {
        "scale": scale(1e-4, "the confidence radius"),
        "ridge": Parameter(None, "the regulariser; by default the dimension", minimum=1e-12),
        "reduce_rank": REDUCE_RANK,
        **CONTEXT,
    }

    def start(self) -> None:
        """Set HOME's constants, and start each regression at Sigma = lambda I and theta = 0."""
        basis = basis_for(self)
        horizon = self.model.horizon
        self.dimension = len(basis)  # r
        self.episode = 1  # k
        self.ridge = self.settings["ridge"] or self.dimension  # lambda
        self.alpha = sqrt(self.dimension / (self.episodes * horizon))  # the least sigma
        self.gamma = self.dimension ** (-1 / 4)  # how much an uncertain feature raises sigma
        self.regression = MomentRegression(self, basis, moment_levels(self.episodes, horizon), self.ridge)

    def beta(self) -> float:
        """The confidence radius of the current episode.

        Returns:
            Zhou and Gu's beta_k, multiplied by the parameter `scale`.
        """
        steps = self.episode * self.model.horizon
        eta = log(1 + steps / (self.alpha**2 * self.dimension * self.ridge))
        tau = log(32 * (max(0.0, log(self.gamma**2 / self.alpha)) + 1) * steps**2 / DELTA)
        radius = (
            12 * sqrt(self.dimension * eta * tau) + 30 * tau / self.gamma**2 + sqrt(self.ridge) * NORM_BOUND
        )
        return self.settings["scale"] * radius

    def policy(self) -> np.ndarray:
        """Plan by optimistic dynamic programming, as in the first half of Algorithm 2.

        Returns:
            The greedy actions, [seed, node].
        """
        return self.regression.plan(self.beta())

    def observe(self, episodes: Episodes) -> None:
        """Update the value-targeted regressions, as in the second half of Algorithm 2.

        Args:
            episodes: The episode that each seed has just played.
        """
        # Values are divided by H, so that every power of them lies in [0, 1].
        moment, width = self.regression.predict(episodes, unit=self.model.horizon)
        moment = moment.clip(0, 1)
        bonus = self.beta() * width

        # HOME. Level m + 1's target is the square of level m's, so the two give level m's variance.
        variance = moment[1:] - moment[:-1] ** 2
        error = np.minimum(1, 2 * bonus[:-1]) + np.minimum(1, bonus[1:])
        top_level = np.ones_like(moment[:1])  # no level is above it, so it takes the worst case
        variance_bound = np.concatenate([variance + error, top_level])

        # sigma^2 = max(variance bound, alpha^2, gamma^2 |phi|)
        self.regression.fit(np.maximum(variance_bound, self.alpha**2), width_weight=self.gamma**2)
        self.episode += 1

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.bytes_per_seed`, with a regression for each level and context."""
        levels = moment_levels(episodes, model.horizon)
        contexts = cls.context_for(settings).count(model)
        return super().bytes_per_seed(model, episodes, settings) + regression_bytes(model, levels, contexts)
