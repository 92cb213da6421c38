"""Where a search's points come from: a grid and its refinement, or one of Optuna's samplers."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState

from exobench.learners.shared.batch import Settings
from sweeps.spec.axes import Axis, rounded
from sweeps.spec.study import Study
from sweeps.tuning.trial import Trial
from tracking.store.keys import sampler_seed

FIRST_BATCH = 8  # trials that are drawn before any result is known
ADAPTIVE_BATCH = 4  # trials that are drawn at once from earlier results


def distributions(study: Study) -> dict[str, BaseDistribution]:
    """Return Optuna's distribution for each searched parameter of `study`, by name."""

    def distribution(axis: Axis) -> BaseDistribution:
        ends = study.ends(axis)
        if ends is None:
            return CategoricalDistribution(axis.grid)
        if axis.is_whole:
            return IntDistribution(int(ends[0]), int(ends[1]), log=axis.log)
        return FloatDistribution(*ends, log=axis.log)

    return {name: distribution(axis) for name, axis in study.learner.axes.items()}


class Grid:
    """Grid search for `study`. Refining trials then come from a shrinking box round the best point."""

    def __init__(self, study: Study) -> None:
        self.study = study

    def propose(self, ended: list[Trial], leader: Trial | None) -> list[Settings]:
        """Choose the next batch of settings to try.

        Args:
            ended: Every trial so far, in order.
            leader: The best of them, or None if none has finished.

        Returns:
            The settings. There are none once the search is over.
        """
        axes = self.study.learner.axes
        left = self.study.tuning_trials - len(ended)
        if not ended:
            return self.study.learner.grid()
        if leader is None or not left:
            return []
        if left == self.study.refining_trials:
            self._rng = np.random.RandomState(_seed(self.study))
        progress = (self.study.refining_trials - left) / self.study.refining_trials
        tried = {name: [trial.settings[name] for trial in ended] for name in axes}
        points = []
        for _ in range(min(ADAPTIVE_BATCH, left)):
            for name, axis in axes.items():
                tried[name].append(self._draw_near(leader.settings[name], axis, tried[name], progress))
            points.append({name: values[-1] for name, values in tried.items()})
        return points

    def _draw_near(self, best: Any, axis: Axis, tried: list[Any], progress: float) -> Any:
        """A random value near `best`. It comes closer as `progress` goes from 0 to 1."""
        if axis.bounds is None:
            return best
        low, high = axis.bounds
        radius = 0.7 * 0.25**progress  # in steps of the grid
        if not axis.log:
            reach = radius * (high - low) / (len(axis.grid) - 1)
            return axis.nearest(self._rng.uniform(max(low, best - reach), min(high, best + reach)))
        step = math.log(max(axis.grid) / min(axis.grid)) / (len(axis.grid) - 1)
        at_edge = best in (min(tried), max(tried))
        reach = math.exp(max(step, math.log(10)) if at_edge else step * radius)
        value = math.exp(
            self._rng.uniform(math.log(max(low, best / reach)), math.log(min(high, best * reach)))
        )
        return min(max(round(value) if axis.is_whole else rounded(value), low), high)


class OptunaSampler:
    """A search for `study` with one of Optuna's samplers: TPE, random or quasi-random.

    The batches do not depend on the budget, so raising the budget reuses every trial that has run.
    """

    def __init__(self, study: Study) -> None:
        self.study = study
        self.space = distributions(study)
        self.optuna_study = optuna.create_study(direction="minimize", sampler=_sampler(study))
        self.asked: list[optuna.Trial] = []

    def propose(self, ended: list[Trial], leader: Trial | None) -> list[Settings]:
        """Tell Optuna how the last batch ended, and ask it for the next.

        Args:
            ended: Every trial so far, in order.
            leader: Not used, since Optuna keeps its own best trial.

        Returns:
            The settings to try. There are none once the search is over.
        """
        for asked in self.asked:
            self._tell(asked, ended[asked.number])
        done = len(ended)
        adapts = self.study.sweep.search.sampler == "tpe" and done > 0
        size = max(ADAPTIVE_BATCH, done // 8) if adapts else max(FIRST_BATCH, done)
        self.asked = [
            self.optuna_study.ask(self.space) for _ in range(min(size, self.study.tuning_trials - done))
        ]
        return [dict(self._rounded(asked.params)) for asked in self.asked]

    def _rounded(self, point: Settings) -> Iterator[tuple[str, Any]]:
        for name, axis in self.study.learner.axes.items():
            yield name, axis.nearest(point[name]) if axis.span else point[name]

    def _tell(self, asked: optuna.Trial, trial: Trial) -> None:
        if trial.unfit:
            asked.set_constraint("unfit", 1)
        if trial.state == "complete":
            self.optuna_study.tell(asked, trial.value)
            return
        if trial.state == "pruned":
            asked.report(trial.value, step=len(trial.losses))
        # TPE would ignore a failure, and go back there. Pruned with no value, it counts as the worst.
        self.optuna_study.tell(asked, state=TrialState.PRUNED)


def _seed(study: Study) -> int:
    return sampler_seed(study.tuning_key({}))


def _sampler(study: Study) -> optuna.samplers.BaseSampler:
    if study.sweep.search.sampler == "tpe":
        return optuna.samplers.TPESampler(seed=_seed(study), n_startup_trials=FIRST_BATCH)
    if study.sweep.search.sampler == "random":
        return optuna.samplers.RandomSampler(seed=_seed(study))
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        return optuna.samplers.QMCSampler(seed=_seed(study), scramble=True)
