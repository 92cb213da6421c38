"""Rank-reduced HF-UCRL-VTR+, with the HOME weights of Zhou and Gu (arXiv 2205.11507)."""

from math import ceil, log, log2, sqrt

import numpy as np

from exobench.learners.shared.batch import DELTA, NORM_BOUND, BatchLearner, Settings
from exobench.learners.shared.parameters import CONTEXT, REDUCE_RANK, Parameter, scale
from exobench.learners.shared.regression import MomentRegression, basis_for, regression_bytes
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model


def moment_levels(episodes: int, horizon: int) -> int:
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
        basis, horizon = basis_for(self), self.model.horizon
        self.n, self.k = len(basis), 1
        self.ridge = self.settings["ridge"] or self.n
        self.alpha = sqrt(self.n / (self.episodes * horizon))
        self.gamma = self.n ** (-1 / 4)
        self.regression = MomentRegression(self, basis, moment_levels(self.episodes, horizon), self.ridge)

    def beta(self) -> float:
        steps = self.k * self.model.horizon
        eta = log(1 + steps / (self.alpha**2 * self.n * self.ridge))
        tau = log(32 * (max(0.0, log(self.gamma**2 / self.alpha)) + 1) * steps**2 / DELTA)
        radius = 12 * sqrt(self.n * eta * tau) + 30 * tau / self.gamma**2 + sqrt(self.ridge) * NORM_BOUND
        return self.settings["scale"] * radius

    def policy(self) -> np.ndarray:
        return self.regression.plan(self.beta())

    def observe(self, episodes: Episodes) -> None:
        # HOME: level m + 1 estimates the second moment of level m's target.
        mean, width = self.regression.measure(episodes, unit=self.model.horizon)
        mean, bonus = mean.clip(0, 1), self.beta() * width
        variance = mean[1:] - mean[:-1] ** 2
        error = np.minimum(1, 2 * bonus[:-1]) + np.minimum(1, bonus[1:])
        bound = np.concatenate([variance + error, np.ones_like(mean[:1])])  # 1 at the top level
        self.regression.fit(np.maximum(bound, self.alpha**2), width_weight=self.gamma**2)
        self.k += 1

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        levels, contexts = moment_levels(episodes, model.horizon), cls.context_for(settings).count(model)
        return super().bytes_per_seed(model, episodes, settings) + regression_bytes(model, levels, contexts)
