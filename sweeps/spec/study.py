"""A study: one search for a learner's settings, and the pairs on which its winner is then evaluated."""

import math
from dataclasses import dataclass
from functools import cached_property

from exobench.errors import InputError
from exobench.learners.shared.batch import Settings
from sweeps.spec.axes import Axis
from sweeps.spec.learner_entries import LearnerEntry
from sweeps.spec.pair import Pair
from sweeps.spec.sweep_file import SearchOptions, SweepFile
from tracking.store import files, keys
from tracking.store.manifest import TUNING_SCENARIOS

MOST_GRID_POINTS = 10_000


def points_to_check(learner: LearnerEntry, search: SearchOptions) -> list[Settings]:
    """The settings of `learner` that stand for all those that `search` may try.

    That is the whole grid. A sampler has none, so for it they are every value of each axis, and the
    far corner.
    """
    grids = {name: axis.grid for name, axis in learner.axes.items()}
    if search.sampler != "grid":
        first, last = ({name: grid[end] for name, grid in grids.items()} for end in (0, -1))
        return [last, *(first | {name: value} for name, grid in grids.items() for value in grid)]
    if (points := math.prod(map(len, grids.values()))) > MOST_GRID_POINTS:
        cause = f"the grid has {points:,} points, and the limit is {MOST_GRID_POINTS:,}"
        raise InputError(f"{cause}. Use fewer, or `search: {{sampler: tpe, trials: 100}}`.")
    return learner.grid()


@dataclass(frozen=True, eq=False)
class Study:
    """What one learner is tuned on, and what it is reported on.

    Mostly both are the same pair, with different seeds. A backtest is tuned on its history.

    Attributes:
        tuning: The pairs that each tuning trial runs on. There are none if nothing is searched.
        tests: The pairs that the winner runs on.
        is_shared: Whether `tuning` holds the sweep's tuning scenarios, and a trial's loss is its score
            on them.
    """

    tuning: tuple[Pair, ...]
    tests: tuple[Pair, ...]
    is_shared: bool = False

    @property
    def learner(self) -> LearnerEntry:
        """The learner."""
        return self.tests[0].learner

    @property
    def sweep(self) -> SweepFile:
        """The sweep's options."""
        return self.tests[0].sweep

    @property
    def scenario_name(self) -> str:
        """The name under which the search is shown."""
        return TUNING_SCENARIOS if self.is_shared else self.tests[0].scenario.name

    def tuning_key(self, settings: Settings) -> str:
        """Names the tuning trial with these `settings`. On a single pair, that is its result file."""
        parts = [pair.key(settings, "tuning") for pair in self.tuning]
        return files.digest(parts) if self.is_shared else parts[0]

    @cached_property
    def id(self) -> str:
        """A hash of all that is asked of the search. What a sweep leaves unused stays out of it."""
        later_keys = {"sampler", "trials"} if self.sweep.search.sampler == "grid" else None
        search = self.sweep.search.model_dump(exclude=later_keys) if self.learner.axes else None
        axes = [(name, axis[:2] if axis.log else axis) for name, axis in self.learner.axes.items()]
        fixed = self.learner.fixed
        key = self.tuning_key(fixed) if self.is_shared else self.tests[0].key(fixed, "evaluation")
        return keys.pair_id(key, (self.learner.name, axes, search, self.sweep.seeds))

    def pair_id(self, pair: Pair) -> str:
        """The id of the result on `pair`, which is one of the `tests`."""
        return (
            keys.pair_id(pair.key(self.learner.fixed, "evaluation"), self.id) if self.is_shared else self.id
        )

    @property
    def trials(self) -> int:
        """The number of tuning trials, and of evaluations of their winner."""
        return self.tuning_trials + len(self.tests)

    @cached_property
    def tuning_trials(self) -> int:
        """The number of settings that are tried."""
        if not self.learner.axes:
            return 0
        points = math.prod(len(axis.grid) for axis in self.learner.axes.values())
        return self.sweep.search.trials or points + self.refining_trials

    @property
    def refining_trials(self) -> int:
        """The number of trials that follow a grid."""
        return self.sweep.search.refine if any(axis.bounds for axis in self.learner.axes.values()) else 0

    def ends(self, axis: Axis) -> tuple[float, float] | None:
        """The least and the largest value of `axis` that the search may try. None if it keeps to the grid."""
        return axis.bounds if self.sweep.search.sampler == "grid" else axis.span
