"""The rule behind `prune`, which stops a trial early if it is unlikely to beat the best one so far.

Optuna's pruners compare means. Our trials share their seeds (common random numbers), so a paired test on
the differences needs far fewer of them.
"""

from sweeps.tuning.trial import Trial
from tracking.analysis.statistics import margin

FIRST_RUNG = 8  # a rung is a number of seeds after which a trial may be pruned
LEAST_GAIN = 0.05  # a trial goes on while it may beat the leader by this share of the leader's loss


def next_rung(seeds: int) -> int:
    """Return the rung that follows the one at `seeds`. The rungs are 8, 24, 56 and so on."""
    return 2 * seeds + FIRST_RUNG


def should_prune(trial: Trial, leader: Trial) -> bool:
    """Decide whether to stop a trial.

    Args:
        trial: A trial that has run on the first few seeds.
        leader: The best trial so far, which has run on all of them.

    Returns:
        True if, at 95%, the trial will not beat the leader by `LEAST_GAIN`.
    """
    if leader.unfit and not trial.unfit:
        return False
    difference = trial.losses - leader.losses[: len(trial.losses)]
    gain = LEAST_GAIN * abs(leader.value)
    may_win = difference.mean() - margin(difference) < -gain
    # A leader that was lucky on the first seeds, and stuck on later ones, must not prune its rival.
    looks_better = trial.value < leader.value - gain and difference.mean() != 0
    return not (may_win or looks_better)
