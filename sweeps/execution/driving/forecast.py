"""Estimating the time that a sweep has left, from the seconds that its trials have taken so far."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from sweeps.execution.driving.driver import Driver
from sweeps.execution.driving.trial_jobs import TrialJob
from sweeps.spec.pair import Pair
from sweeps.tuning.pruning import FIRST_RUNG
from sweeps.tuning.search import Search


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
    """Estimates the time left from the actors' own timings, which leave out starting and compiling."""

    def __init__(self) -> None:
        self._first: dict[Pair, float] = {}  # seconds for a seed, in a job that also paid for warming up
        self._later: dict[Pair, _Rate] = defaultdict(_Rate)  # and in those after it

    def add(self, job: TrialJob) -> None:
        """Take the timing of a finished `job` into account."""
        if job.error:  # it may have failed at once
            return
        seconds = sum(result.seconds for result in job.results.values())
        if job.pair in self._first:
            self._later[job.pair].add(seconds, len(job.seeds))
        else:
            self._first[job.pair] = seconds / len(job.seeds)

    def seconds_left(self, driver: Driver, actors: int, overheads: Sequence[float] = ()) -> float | None:
        """Estimate the seconds until the sweep ends.

        Args:
            driver: Holds the searches.
            actors: How many actors work at once.
            overheads: The seconds that recent tasks took beyond their computing.

        Returns:
            None until every learner that is left has been timed, since one may cost a thousand times another.
        """
        running = [search for search in driver.searches if not search.is_done]
        if {each.study.learner.name for each in running} - {pair.learner.name for pair in self._first}:
            return None
        rivals = _Rate(2 * FIRST_RUNG, 1)  # the seeds that a trial gets against a leader, with a first guess
        for search in driver.searches:
            for seeds, count in search.raced.items():
                rivals.add(seeds * count, count)
        work = 0.0
        trials = 0
        pairs = [pair for search in running for pair in (*search.study.tuning, *search.study.tests)]
        seconds = dict(zip(pairs, self._seconds_per_seed(pairs), strict=True))
        work += sum(each * driver.pending_seeds[pair] for pair, each in seconds.items())
        for search in running:
            study = search.study
            if search.trials_done < study.tuning_trials:
                work += _tuning_seeds_to_ask(search, rivals.mean(0)) * sum(
                    seconds[pair] for pair in study.tuning
                )
                work += search.seeds * sum(seconds[pair] for pair in study.tests)
            trials += study.trials - search.trials_done
        return (work + trials * median(overheads or [0])) / actors

    def _seconds_per_seed(self, pairs: list[Pair]) -> list[float]:
        """A pair that has not been timed is taken to cost, for its weight, what its learner's others do."""
        timed = {pair: self._later[pair].mean(first) for pair, first in self._first.items()}
        by_learner = defaultdict(list)
        for pair, seconds in timed.items():
            by_learner[pair.learner.name].append(seconds / pair.weight)
        usual = {name: median(each) for name, each in by_learner.items()}
        return [timed.get(pair, pair.weight * usual[pair.learner.name]) for pair in pairs]


def _tuning_seeds_to_ask(search: Search, seeds_per_rival: float) -> float:
    """The seeds that the rest of a search's tuning will ask for, on each of its tuning pairs."""
    seeds = search.seeds
    unasked = search.study.tuning_trials - len(search.trials)
    undecided = len(search.trials) - search.trials_done
    if not search.options.prune:
        return unasked * seeds
    each = min(seeds_per_rival, seeds)
    return unasked * each + undecided * max(0, each - FIRST_RUNG) + (0 if search.leader else seeds)
