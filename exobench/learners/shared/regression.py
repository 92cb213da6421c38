"""The ridge regressions behind both UCRL learners: one for each seed, moment level and context."""

import numpy as np

from exobench.learners.shared.batch import BatchLearner
from exobench.tabular import kernels
from exobench.tabular.kernels import blocks, lane_zeros
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model
from exobench.tabular.planner import Planner


def basis_for(learner: BatchLearner) -> np.ndarray:
    # With memory the next state holds x itself, so F_p has full rank and nothing can be dropped.
    if learner.settings["reduce_rank"] and not learner.context.memory:
        return learner.knowledge.basis
    return np.eye(learner.model.n_exogenous)


def regression_bytes(model: Model, levels: int, contexts: int) -> int:
    n = model.n_exogenous
    return 8 * levels * (contexts * n * (n + 3) // 2 + model.horizon * (n + 10))


class MomentRegression:
    """Level m regresses y ** 2**m on psi ** 2**m.

    psi[x] = reward + V(next state), and y is the value of it that was seen. Arrays that pass in and
    out have the level first, then one entry for each seed and step.
    """

    def __init__(self, learner: BatchLearner, basis: np.ndarray, levels: int, ridge: float) -> None:
        n, batch, horizon = len(basis), blocks(learner.seeds), learner.model.horizon
        contexts = learner.context.count(learner.model)
        self.planner = Planner(learner.graph, learner.seeds, basis)
        self.theta = lane_zeros(levels, batch, contexts, n)
        self.factor = lane_zeros(levels, batch, contexts, n * (n + 1) // 2)
        self.factor[..., np.cumsum(np.arange(1, n + 1)) - 1, :] = 1 / ridge
        self.phi, self.target = lane_zeros(levels, batch, horizon, n), lane_zeros(levels, batch, horizon)
        self.contexts, self.scratch = lane_zeros(batch, horizon), lane_zeros(3, n)

    def plan(self, radius: float) -> np.ndarray:
        """Optimistic backward induction with level 0: Q = theta . psi + radius |psi|_{S^-1}."""
        return self.planner.optimistic(self.theta[0], self.factor[0], radius)

    def measure(self, episodes: Episodes, unit: float) -> tuple[np.ndarray, np.ndarray]:
        """phi_m . theta_m and |phi_m|_{S_m^-1} along the episodes, where phi_m = (psi / unit) ** 2**m."""
        plan = self.planner
        steps = episodes.nodes, episodes.actions, episodes.rewards
        kernels.moments(
            plan.graph, plan.basis, plan.values, *steps, float(unit), self.phi, self.target, self.contexts
        )
        return kernels.query(self.theta, self.factor, self.phi, self.contexts, self.scratch)

    def fit(self, variance: np.ndarray, width_weight: float = 0.0) -> None:
        """Add the measured steps in turn, with sigma^2 = max(variance, width_weight |phi_m|_{W_m^-1})."""
        kernels.update(
            self.theta,
            self.factor,
            self.phi,
            self.target,
            self.contexts,
            variance,
            width_weight,
            self.scratch,
        )
