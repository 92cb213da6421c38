"""The Optuna pruner behind `prune`."""

import numpy as np
import optuna
from optuna.trial import FrozenTrial

from tracking.analysis.statistics import margin

FIRST_RUNG = 8  # seeds
WORTH_HAVING = 0.05  # a trial goes on while it may beat the leader by this share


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
