"""The rule behind `prune`. Optuna's pruners compare means; on shared seeds, differences tell far more."""

from sweeps.tuning.trial import Trial
from tracking.analysis.statistics import margin

FIRST_RUNG = 8  # seeds
WORTH_HAVING = 0.05  # a trial goes on while it may beat the leader by this share


def next_rung(seeds: int) -> int:
    """A trial may be pruned after 8, 24, 56, ... seeds."""
    return 2 * seeds + FIRST_RUNG


def should_prune(trial: Trial, leader: Trial) -> bool:
    if leader.unfit and not trial.unfit:
        return False
    difference, gain = trial.losses - leader.losses[: len(trial.losses)], WORTH_HAVING * leader.value
    may_win = difference.mean() - margin(difference) < -gain
    # A leader that was lucky on the first seeds, and stuck on later ones, must not prune its rival.
    looks_better = trial.value < leader.value - gain and difference.mean() != 0
    return not (may_win or looks_better)
