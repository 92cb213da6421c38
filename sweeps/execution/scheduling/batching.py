"""Letting quick tasks share one Ray call, because a call costs the driver more than the rest of a trial."""

from collections import Counter

from sweeps.execution.jobs import Workload

BATCH_SECONDS = 0.25
TRUSTED_AFTER = 100  # tasks. A user's code may hang, and so hold back the results before it in its batch.


class Batching:
    """Decides how many seeds of a workload go into one call, from the time that its last call took."""

    def __init__(self) -> None:
        self._seconds_per_seed: dict[Workload, float] = {}
        self._tasks_timed: Counter[Workload] = Counter()
        self._disabled: set[Workload] = set()

    def record(self, workload: Workload, tasks: int, seeds: int, seconds: float) -> None:
        """Note that a call of `tasks` tasks of `workload`, with `seeds` seeds in all, took `seconds`."""
        self._seconds_per_seed[workload] = max(seconds, 1e-6) / seeds
        self._tasks_timed[workload] += tasks

    def disable(self, workload: Workload) -> None:
        """Send the tasks of `workload` one by one from now on, to find out which one kills its actor."""
        self._disabled.add(workload)

    def max_seeds(self, workload: Workload) -> int:
        """How many seeds of `workload` fit in one call. It is 0 where its tasks must not share a call."""
        if workload.timeout or workload in self._disabled:
            return 0
        if self._tasks_timed[workload] < (TRUSTED_AFTER if workload.user_code else 1):
            return 0
        return int(BATCH_SECONDS / self._seconds_per_seed[workload])
