"""The time that a sweep has left, from the seconds that its trials have taken so far."""

import math
from collections import defaultdict
from dataclasses import dataclass

from sweeps.execution.backlog import Job
from sweeps.execution.driving.driver import Driver
from sweeps.spec.pair import Pair
from sweeps.tuning.pruning import FIRST_RUNG
from sweeps.tuning.search import Search

CALL_SECONDS = 0.001  # about what Ray adds to each job


@dataclass
class _Rate:
    total: float = 0.0
    count: float = 0.0

    def add(self, total: float, count: float) -> None:
        self.total += total
        self.count += count

    def mean(self, otherwise: float) -> float:
        return self.total / self.count if self.count else otherwise


class Forecast:
    """It adds up the actors' own seconds, which leave out starting and compiling, and not the clock's."""

    def __init__(self) -> None:
        self._pairs: dict[Pair, _Rate] = defaultdict(_Rate)  # seconds for a seed
        self._learners: dict[str, _Rate] = defaultdict(_Rate)  # seconds for a unit of weight
        self._overall = _Rate()  # likewise
        self._handling = _Rate()  # the driver's seconds for a job

    def add(self, job: Job) -> None:
        pieces = job.in_order()
        if any(piece.error for piece in pieces):  # it may have failed at once
            return
        seconds, seeds = sum(piece.seconds for piece in pieces), len(job.seeds)
        self._pairs[job.pair].add(seconds, seeds)
        for rate in (self._learners[job.pair.learner.name], self._overall):
            rate.add(seconds, seeds * job.pair.weight)

    def add_handling(self, seconds: float, jobs: int) -> None:
        self._handling.add(seconds, jobs)

    def seconds_left(self, driver: Driver, actors: int) -> float | None:
        if not self._overall.count:
            return None
        rivals = _Rate(2 * FIRST_RUNG, 1)  # the seeds that a trial gets against a leader, with a first guess
        for search in driver.searches:
            for seeds, count in search.raced.items():
                rivals.add(seeds * count, count)
        work, trials = 0.0, 0
        for search in (each for each in driver.searches if not each.record):
            to_run = driver.seeds_out[search.pair] + _seeds_to_ask(search, rivals.mean(0))
            work += to_run * self._seconds_a_seed(search.pair)
            trials += search.pair.trials - search.trials_done
        # The actors and the driver work partly side by side, and partly in turn.
        return math.hypot(work / actors, trials * (self._handling.mean(0) + CALL_SECONDS))

    def _seconds_a_seed(self, pair: Pair) -> float:
        guess = pair.weight * self._learners[pair.learner.name].mean(self._overall.mean(0))
        return self._pairs[pair].mean(guess)


def _seeds_to_ask(search: Search, seeds_a_rival: float) -> float:
    """Beyond those asked for already: the rest of the tuning, and the evaluation."""
    pair, seeds = search.pair, search.seeds
    if search.trials_done == pair.tuning_trials:
        return 0
    unasked, undecided = pair.tuning_trials - len(search.trials), len(search.trials) - search.trials_done
    if not search.options.prune:
        return (unasked + 1) * seeds
    each = min(seeds_a_rival, seeds)
    return unasked * each + undecided * max(0, each - FIRST_RUNG) + (1 if search.leader else 2) * seeds
