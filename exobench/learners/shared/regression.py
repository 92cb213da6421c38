"""Value-targeted ridge regression, which `hf-ucrl` and `ucrl` share.

For a state s and an action a, the feature psi has an entry for each value of x:

    psi[x] = reward(s, a, x) + V(next_state(s, a, x))

The target y is the reward plus the next state's value that were really seen, so it is one entry of psi.
Its mean is theta . psi, where theta is the law of x. Regressing y on psi therefore estimates that law
without ever seeing x. In the same way, regressing y^2 on psi^2 estimates the second moment of y.
"""

import numpy as np

from exobench.learners.shared.batch import BatchLearner
from exobench.tabular import kernels
from exobench.tabular.kernels import blocks, lane_zeros
from exobench.tabular.knowledge import Episodes
from exobench.tabular.model import Model
from exobench.tabular.planner import Planner


def basis_for(learner: BatchLearner) -> np.ndarray:
    """The basis onto which a learner projects its features: the paper's rank reduction.

    Args:
        learner: A learner with the parameter `reduce_rank`.

    Returns:
        Orthonormal rows, [dimension, x]. With `reduce_rank` they span the rows of the paper's information
        matrices F_p and F_r, and otherwise they are the identity. They are the identity with a memory too:
        the next state then holds x itself, so F_p has full rank.
    """
    if learner.settings["reduce_rank"] and not learner.context.memory:
        return learner.knowledge.basis
    return np.eye(learner.model.n_exogenous)


def regression_bytes(model: Model, levels: int, contexts: int) -> int:
    """The memory that a `MomentRegression` needs for one seed.

    Args:
        model: The problem's tables.
        levels: The number of moments that are estimated.
        contexts: The number of contexts, such as stages, that have a regression of their own.

    Returns:
        An estimate from above, in bytes. It assumes that the rank is not reduced.
    """
    dimension = model.n_exogenous
    estimates = contexts * dimension * (dimension + 3) // 2  # theta, and half of a symmetric matrix
    last_episode = model.horizon * (dimension + 10)
    return 8 * levels * (estimates + last_episode)


class MomentRegression:
    """A weighted ridge regression for each seed, context and level. Level m regresses y^(2^m) on psi^(2^m).

    In each episode, call `plan`, then `predict` on the steps that were played, and then `fit`.

    The kernels work on several seeds at once, so arrays split the seed's axis in two: seed number
    `block * LANES + lane` is at [..., block, ..., lane].

    Args:
        learner: The learner whose graph, seeds and context the regressions are for.
        basis: What features are projected onto, [dimension, x].
        levels: The number of moments to estimate.
        ridge: The regulariser lambda. Each design matrix Sigma starts at lambda I.

    Attributes:
        theta: The estimates, [level, block, context, dimension, lane].
        factor: Each inverse of Sigma as U D U^T, [level, block, context, entry, lane]. The entries are those
            of the triangular U, column by column, with D on the diagonal.
    """

    def __init__(self, learner: BatchLearner, basis: np.ndarray, levels: int, ridge: float) -> None:
        dimension = len(basis)
        n_blocks = blocks(learner.seeds)
        horizon = learner.model.horizon
        n_contexts = learner.context.count(learner.model)
        self.planner = Planner(learner.graph, learner.seeds, basis)
        self.theta = lane_zeros(levels, n_blocks, n_contexts, dimension)
        self.factor = lane_zeros(levels, n_blocks, n_contexts, dimension * (dimension + 1) // 2)
        diagonal = np.cumsum(np.arange(1, dimension + 1)) - 1
        self.factor[..., diagonal, :] = 1 / ridge

        # The last episode's steps, which `predict` writes and `fit` reads.
        self._features = lane_zeros(levels, n_blocks, horizon, dimension)
        self._targets = lane_zeros(levels, n_blocks, horizon)
        self._contexts = lane_zeros(n_blocks, horizon)
        self._scratch = lane_zeros(3, dimension)

    def plan(self, radius: float) -> np.ndarray:
        """Run optimistic backward induction on level 0, with Q = theta . psi + radius |psi|.

        Args:
            radius: The confidence radius beta. The norm that it multiplies is that of Sigma's inverse.

        Returns:
            The greedy actions, [seed, node].
        """
        return self.planner.optimistic(self.theta[0], self.factor[0], radius)

    def predict(self, episodes: Episodes, unit: float) -> tuple[np.ndarray, np.ndarray]:
        """Predict the moments of each step that was played, and keep the steps for `fit`.

        Args:
            episodes: The episode that each seed played on the last `plan`, whose V is used.
            unit: What values are divided by. Level m's feature is phi = (psi / unit)^(2^m).

        Returns:
            The predicted moments theta . phi, and their widths |phi| in the norm of Sigma's inverse.
            Each is [level, block, stage, lane].
        """
        planner = self.planner
        kernels.moments(
            planner.graph,
            planner.basis,
            planner.values,
            episodes.nodes,
            episodes.actions,
            episodes.rewards,
            float(unit),
            self._features,
            self._targets,
            self._contexts,
        )
        return kernels.query(self.theta, self.factor, self._features, self._contexts, self._scratch)

    def fit(self, variance: np.ndarray, width_weight: float = 0.0) -> None:
        """Add the steps of the last `predict` to the regressions, one stage after another.

        A step adds phi phi^T / sigma^2 to Sigma, where sigma^2 = max(variance, width_weight |phi|).

        Args:
            variance: A bound on the variance of each step's target, [level, block, stage, lane].
            width_weight: HOME's gamma^2. The width |phi| is taken after the earlier stages were added.
        """
        kernels.update(
            self.theta,
            self.factor,
            self._features,
            self._targets,
            self._contexts,
            variance,
            width_weight,
            self._scratch,
        )
