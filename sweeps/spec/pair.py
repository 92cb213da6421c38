"""A pair: one learner on one scenario. Each of its trials has a result file."""

from dataclasses import dataclass
from functools import cached_property

from exobench.learners.shared.batch import Settings
from exobench.scenarios import Scenario
from exobench.streams import Purpose
from sweeps.spec.learner_entries import LearnerEntry
from sweeps.spec.scenario_entries import ScenarioEntry
from sweeps.spec.sweep_file import SweepFile
from tracking.store import keys

STEP_FUNCTION_WEIGHT = 100  # the rough cost of a period there, against one on small tables


@dataclass(frozen=True, eq=False)
class Pair:
    """The `learner` on the scenario of `entry`, with the options of `sweep`."""

    entry: ScenarioEntry
    learner: LearnerEntry
    sweep: SweepFile

    @property
    def scenario(self) -> Scenario:
        """The scenario."""
        return self.entry.scenario

    @property
    def episodes(self) -> int:
        """The number of episodes, or of updates in a continuing run."""
        return self.entry.episodes

    def key(self, settings: Settings, purpose: Purpose) -> str:
        """The name of the result file of the trial with these `settings`, on the seeds of this `purpose`."""
        identities = self.entry.identity, self.learner.identity
        return keys.trial_key(*identities, settings, self.episodes, self.sweep.seed, purpose)

    @cached_property
    def weight(self) -> float:
        """A rough cost of one seed: to start with the heaviest work, and for pairs not yet timed."""
        model = self.scenario.model
        periods = self.scenario.periods or self.episodes * model.horizon
        if not self.scenario.runs_on_graph:
            return periods * STEP_FUNCTION_WEIGHT
        return periods * (1 + model.n_states * model.n_actions * model.n_exogenous / 20_000)
