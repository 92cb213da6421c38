"""The Optuna sampler behind `refine`."""

import math
from typing import Any

import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

from sweeps.spec.axes import Axis, rounded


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
