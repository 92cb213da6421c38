"""Rank-reduced UCRL-VTR+: Algorithm 3 of Wan, Sinclair, Shah and Wainwright (arXiv 2409.14557).

The method is that of Zhou, Gu and Szepesvari (2021). The law of x may change with the stage, so each stage
has two ridge regressions of its own. The first (the paper's theta hat) predicts a step's value, and the
second (theta tilde) predicts its square. In episode k:

1. `policy` runs backward induction on Q(s, a) = theta_hat . psi(s, a) + beta_hat |psi(s, a)|. Here psi holds,
   for each x, the reward plus the next state's value, and the norm is that of the inverse design matrix.
2. `observe` bounds each step's variance from the two regressions, and weighs the step by its inverse.

The printed algorithm takes the expected reward as known, while ours learns it. docs/studies/paper.md lists
that and our other choices.
"""

from math import log, sqrt
from typing import NamedTuple

import numpy as np

from exobench.learners.shared.batch import DELTA, NORM_BOUND, BatchLearner, Settings
from exobench.learners.shared.parameters import REDUCE_RANK, Parameter, scale
from exobench.learners.shared.regression import MomentRegression, basis_for, regression_bytes
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model

MOMENT_LEVELS = 2  # a step's value, and its square


class Radii(NamedTuple):
    """The three confidence radii, named after the accents on the paper's beta."""

    hat: float  # of the bonus in planning
    breve: float  # of the first moment, in the variance's error
    tilde: float  # of the second moment, in the variance's error


class Ucrl(BatchLearner):
    """Optimistic, with one regression for each stage."""

    name = "ucrl"
    parameters = {
        "scale": scale(1e-3, "all three confidence radii"),
        "ridge": Parameter(0.01, "the regulariser", minimum=1e-12),
        "reduce_rank": REDUCE_RANK,
    }
    per_stage = True

    def start(self) -> None:
        """Start each regression at Sigma = lambda I and theta = 0."""
        basis = basis_for(self)
        self.dimension = len(basis)  # d
        self.episode = 1  # k
        self.regression = MomentRegression(self, basis, MOMENT_LEVELS, self.settings["ridge"])

    def radii(self) -> Radii:
        """The confidence radii of the current episode.

        Returns:
            The three that the paper defines just before Algorithm 3, each multiplied by `scale`.
        """
        d = self.dimension
        k = self.episode
        horizon = self.model.horizon
        ridge = self.settings["ridge"]  # lambda
        confidence = log(4 * k**2 * horizon / DELTA)
        growth = log(1 + k / ridge)
        second_growth = log(1 + k * horizon**4 / (d * ridge))

        hat = 8 * sqrt(d * growth * confidence) + 4 * sqrt(d) * confidence
        breve = 8 * d * sqrt(growth * confidence) + 4 * sqrt(d) * confidence
        tilde = 8 * sqrt(d * horizon**4 * second_growth * confidence) + 4 * horizon**2 * confidence
        ridge_bias = sqrt(ridge) * NORM_BOUND
        return Radii(*(self.settings["scale"] * (radius + ridge_bias) for radius in (hat, breve, tilde)))

    def policy(self) -> np.ndarray:
        """Plan by optimistic dynamic programming, as in Algorithm 3's backward loop.

        Returns:
            The greedy actions, [seed, node].
        """
        return self.regression.plan(self.radii().hat)

    def observe(self, episodes: Episodes) -> None:
        """Update both regressions of each stage, as in Algorithm 3's forward loop.

        Args:
            episodes: The episode that each seed has just played.
        """
        horizon = self.model.horizon
        radii = self.radii()
        moments, widths = self.regression.predict(episodes, unit=1)

        # The paper's estimate of the variance (V bar), its error (E), and their bound (sigma bar, squared).
        variance = moments[1].clip(0, horizon**2) - moments[0].clip(0, horizon) ** 2
        error = np.minimum(horizon**2, 2 * horizon * radii.breve * widths[0])
        error += np.minimum(horizon**2, radii.tilde * widths[1])
        sigma_squared = np.maximum(horizon**2 / self.dimension, variance + error)

        unweighted = np.ones_like(sigma_squared)  # for the second moment's regression
        self.regression.fit(np.stack([sigma_squared, unweighted]))
        self.episode += 1

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """As `BatchLearner.bytes_per_seed`, with two regressions for each stage."""
        regressions = regression_bytes(model, MOMENT_LEVELS, model.horizon)
        return super().bytes_per_seed(model, episodes, settings) + regressions
