"""The Optuna sampler and pruner behind `refine` and `prune`."""

import math
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from sweeps.learner_entries import Axis, rounded
from tracking.statistics import margin

FIRST_RUNG = 8  # seeds
WORTH_HAVING = 0.05  # a trial goes on while it may beat the leader by this share


def distribution(axis: Axis) -> BaseDistribution:
    if axis.bounds is None:
        return CategoricalDistribution(axis.grid)
    if isinstance(axis.grid[0], int):
        return IntDistribution(int(axis.bounds[0]), int(axis.bounds[1]), log=True)
    return FloatDistribution(*axis.bounds, log=True)


class NearTheBest(optuna.samplers.RandomSampler):
    """Draws from a box around the best trial. The box follows it, past the grid's edge if need be.

    TPE does worse here: the many hopeless grid points outside the box push its draws to the walls.
    """

    def __init__(self, axes: dict[str, Axis], seed: int) -> None:
        super().__init__(seed=seed)
        self.axes = axes
        self.progress = 0.0  # from 0 to 1, as the box shrinks from 0.7 steps of the grid to a quarter of that

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        axis, best = self.axes[param_name], study.best_params[param_name]
        if axis.bounds is None:
            return best
        step = math.log(max(axis.grid) / min(axis.grid)) / (len(axis.grid) - 1)
        tried = [
            each.params[param_name] for each in study.get_trials(deepcopy=False) if param_name in each.params
        ]
        at_edge = best in (min(tried), max(tried))
        reach = math.exp(max(step, math.log(10)) if at_edge else step * 0.7 * 0.25**self.progress)
        low, high = max(axis.bounds[0], best / reach), min(axis.bounds[1], best * reach)
        value = super().sample_independent(study, trial, param_name, FloatDistribution(low, high, log=True))
        return min(
            max(round(value) if isinstance(best, int) else rounded(value), axis.bounds[0]), axis.bounds[1]
        )


def rungs(seeds: int) -> list[int]:
    """The numbers of seeds after which a trial may be pruned: 8, 24, 56, ..."""
    found = [FIRST_RUNG]
    while found[-1] < seeds:
        found.append(2 * found[-1] + FIRST_RUNG)
    return found[:-1]


class PairedPruner(optuna.pruners.BasePruner):
    """Compares a trial with the best complete one, seed by seed."""

    def __init__(self) -> None:
        self.scores: dict[int, np.ndarray] = {}  # [seed], by trial number

    def prune(self, study: optuna.Study, trial: FrozenTrial) -> bool:
        own, leader = self.scores[trial.number], self.scores[study.best_trial.number]
        difference, gain = own - leader[: len(own)], WORTH_HAVING * leader.mean()
        may_win = difference.mean() - margin(difference) < -gain
        # A leader that was lucky on the first seeds, and stuck on later ones, must not prune its rival.
        looks_better = own.mean() < leader.mean() - gain and difference.mean() != 0
        return not (may_win or looks_better)
