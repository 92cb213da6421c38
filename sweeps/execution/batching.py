"""Quick trials share a Ray call, which costs the driver more than all else that it does for one."""

from collections import Counter

from sweeps.spec.pair import Pair

BATCH_SECONDS = 0.25
TRUSTED_AFTER = 100  # jobs. A user's learner may hang, and so hold back those that finished before it.


class Batching:
    def __init__(self) -> None:
        self._seconds_a_seed: dict[Pair, float] = {}  # in the last call
        self._timed: Counter[Pair] = Counter()
        self._single: set[Pair] = set()

    def note(self, pair: Pair, jobs: int, seeds: int, seconds: float) -> None:
        self._seconds_a_seed[pair] = max(seconds, 1e-6) / seeds
        self._timed[pair] += jobs

    def keep_single(self, pair: Pair) -> None:
        """A batch has lost its actor, and only single jobs can show which one is to blame."""
        self._single.add(pair)

    def seeds(self, pair: Pair) -> int:
        """How many fit in one call."""
        is_built_in = isinstance(pair.learner.source, str)
        if pair.learner.timeout or pair in self._single:
            return 0
        if self._timed[pair] < (1 if is_built_in else TRUSTED_AFTER):
            return 0
        return int(BATCH_SECONDS / self._seconds_a_seed[pair])
