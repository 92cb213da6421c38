"""A scenario with a learner: the unit that is tuned and reported."""

import math
from dataclasses import dataclass
from functools import cached_property

from exobench.errors import InputError
from exobench.learners.shared.batch import Settings
from exobench.scenarios import Scenario
from exobench.streams import Purpose
from sweeps.spec.axes import Axis
from sweeps.spec.learner_entries import LearnerEntry
from sweeps.spec.sweep_file import SearchOptions, SweepFile
from tracking.store import keys

MOST_GRID_POINTS = 10_000


def points_to_check(learner: LearnerEntry, search: SearchOptions) -> list[Settings]:
    """The whole grid. A sampler has none, so for it every value of each axis, and the far corner."""
    grids = {name: axis.grid for name, axis in learner.axes.items()}
    if search.sampler != "grid":
        first, last = ({name: grid[end] for name, grid in grids.items()} for end in (0, -1))
        return [last, *(first | {name: value} for name, grid in grids.items() for value in grid)]
    if (points := math.prod(map(len, grids.values()))) > MOST_GRID_POINTS:
        cause = f"the grid has {points:,} points, and the limit is {MOST_GRID_POINTS:,}"
        raise InputError(f"{cause}. Use fewer, or `search: {{sampler: tpe, trials: 100}}`.")
    return learner.grid()


@dataclass(frozen=True, eq=False)
class Pair:
    scenario: Scenario
    learner: LearnerEntry
    episodes: int
    sweep: SweepFile

    def key(self, settings: Settings, purpose: Purpose) -> str:
        identities = self.scenario.fingerprint, self.learner.identity
        return keys.trial_key(*identities, settings, self.episodes, self.sweep.seed, purpose)

    @cached_property
    def id(self) -> str:
        """What a sweep leaves unused stays out of it, so that released pairs keep theirs."""
        later_keys = {"sampler", "trials"} if self.sweep.search.sampler == "grid" else None
        search = self.sweep.search.model_dump(exclude=later_keys) if self.learner.axes else None
        axes = [(name, axis[:2] if axis.log else axis) for name, axis in self.learner.axes.items()]
        asked = self.learner.name, axes, search, self.sweep.seeds
        return keys.pair_id(self.key(self.learner.fixed, "evaluation"), asked)

    @property
    def trials(self) -> int:
        """The tuning trials, and the evaluation of their winner."""
        return self.tuning_trials + 1

    @cached_property
    def tuning_trials(self) -> int:
        if not self.learner.axes:
            return 0
        points = math.prod(len(axis.grid) for axis in self.learner.axes.values())
        return self.sweep.search.trials or points + self.refining_trials

    def ends(self, axis: Axis) -> tuple[float, float] | None:
        """Of the values that the search may try. None where it keeps to the grid."""
        return axis.bounds if self.sweep.search.sampler == "grid" else axis.span

    @property
    def refining_trials(self) -> int:
        return self.sweep.search.refine if any(axis.bounds for axis in self.learner.axes.values()) else 0

    @cached_property
    def weight(self) -> float:
        """A rough cost of one seed: to start with the heaviest work, and for pairs not yet timed."""
        model = self.scenario.model
        return (
            self.episodes
            * model.horizon
            * (1 + model.n_states * model.n_actions * model.n_exogenous / 20_000)
        )
