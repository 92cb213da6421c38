"""Rank-reduced UCRL-VTR+ (Zhou, Gu and Szepesvari, 2021), with its variance weights."""

from math import log, sqrt

import numpy as np

from exobench.learners.shared.batch import DELTA, NORM_BOUND, BatchLearner, Settings
from exobench.learners.shared.parameters import REDUCE_RANK, Parameter, scale
from exobench.learners.shared.regression import MomentRegression, basis_for, regression_bytes
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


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
        basis = basis_for(self)
        self.n, self.k = len(basis), 1
        self.regression = MomentRegression(self, basis, levels=2, ridge=self.settings["ridge"])

    def radii(self) -> list[float]:
        """Beta hat, beta breve and beta tilde."""
        n, k, horizon, ridge = self.n, self.k, self.model.horizon, self.settings["ridge"]
        confidence, growth = log(4 * k**2 * horizon / DELTA), log(1 + k / ridge)
        second_growth = log(1 + k * horizon**4 / (n * ridge))
        hat = 8 * sqrt(n * growth * confidence) + 4 * sqrt(n) * confidence
        breve = 8 * n * sqrt(growth * confidence) + 4 * sqrt(n) * confidence
        tilde = 8 * sqrt(n * horizon**4 * second_growth * confidence) + 4 * horizon**2 * confidence
        return [
            self.settings["scale"] * (radius + sqrt(ridge) * NORM_BOUND) for radius in (hat, breve, tilde)
        ]

    def policy(self) -> np.ndarray:
        return self.regression.plan(self.radii()[0])

    def observe(self, episodes: Episodes) -> None:
        horizon, (_, breve, tilde) = self.model.horizon, self.radii()
        (first, second), (first_width, second_width) = self.regression.measure(episodes, unit=1)
        variance = second.clip(0, horizon**2) - first.clip(0, horizon) ** 2
        error = np.minimum(horizon**2, 2 * horizon * breve * first_width)
        error += np.minimum(horizon**2, tilde * second_width)
        sigma_squared = np.maximum(horizon**2 / self.n, variance + error)
        unweighted = np.ones_like(second)
        self.regression.fit(np.stack([sigma_squared, unweighted]))
        self.k += 1

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        return super().bytes_per_seed(model, episodes, settings) + regression_bytes(model, 2, model.horizon)
