"""The contents of `sweep.json`: what was asked for, and which result files answer it."""

from collections import defaultdict
from functools import cached_property
from itertools import product
from typing import Any, Literal, Self

from pydantic import BaseModel, model_validator

from tracking.store.files import digest

Settings = dict[str, Any]
TUNING_SCENARIOS = "tuning scenarios"  # stands for a scenario's name, in a search that is shared by all


class Record(BaseModel):
    """A part of the manifest."""

    def digest(self) -> str:
        """A hash of its contents."""
        return digest(self.model_dump(mode="json"))


class BaselineRecord(Record):
    """What a scenario's regret is measured against, in the user's units."""

    name: str  # "optimal", "best_policy_found", or a heuristic such as "best_base_stock"
    value: float  # the total of an episode, or the average for each period of a continuing run
    se: float = 0.0  # the value's standard error, which is 0 where it is exact
    parameters: dict[str, float] = {}  # a heuristic's


class ScenarioRecord(Record):
    """One scenario of a sweep: how it was run, and what is known about it."""

    name: str
    key: str  # names its file in scenarios/
    fingerprint: str  # a hash of the model, the law and the feedback
    built_in: bool
    episodes: int  # the columns of `values`: episodes, or the updates of a continuing run
    baseline: BaselineRecord
    facts: dict[str, Any]  # as `exobench inspect --json` prints them
    references: dict[str, list[str]] = {}  # the heuristics among the facts, with their parameters
    settings: Settings = {}  # its plain keys in the sweep file, as numbers or text
    factors: list[str] = []  # those of them that are varied
    group: str = ""  # the entry that it was varied from
    has_signed_regret: bool = False  # regret is anything but the exact gap to the optimum
    is_scored_exactly: bool = True  # else values come from the paths that were played
    learns_on_tables: bool = True
    periods: int | None = None  # the length of a continuing run or a backtest; None for episodes
    update_every: int = 1
    is_backtest: bool = False

    @model_validator(mode="before")
    @classmethod
    def _complete_released(cls, fields: Any) -> Any:
        """Release 0.1.0 had no baseline but the optimum, and at first did not list its two heuristics."""
        if not isinstance(fields, dict):
            return fields
        facts = fields.get("facts", {})
        heuristics = {"best_base_stock": ["level"], "accept_all": []}
        return {
            "baseline": {"name": "optimal", "value": facts.get("optimal")},
            "references": {name: keys for name, keys in heuristics.items() if name in facts},
        } | fields

    @property
    def length(self) -> int:
        """The number of episodes, or of periods in a continuing run."""
        return self.periods or self.episodes

    @property
    def unit(self) -> str:
        """What `length` counts: "episode" or "period"."""
        return "episode" if self.periods is None else "period"

    @property
    def objective(self) -> str:
        """Whether values are a "cost" or a "reward"."""
        return self.facts["objective"]


class Estimate(Record):
    """Means over seeds, in the user's units. One seed has no standard error; an optimum of 0, no gap."""

    seeds: int
    final_mean: float
    final_se: float | None
    gap_percent: float | None
    regret_mean: float
    regret_se: float | None
    final_median: float | None = None  # the first release stored no medians
    regret_median: float | None = None
    dominant_seeds: int = 0  # how many outlying seeds dominate the mean regret; 0 if none do
    average_mean: float | None = None  # the cost or reward that a continuing run realised for each period
    average_se: float | None = None
    slope: float | None = None  # of its log regret against log periods, where regret is positive
    slope_low: float | None = None  # the ends of its 95% interval
    slope_high: float | None = None
    fill_rate: float | None = None  # the share of demand that was sold, where sales can be lost
    drifting_seeds: int = 0  # on how many seeds the state grew without bound


class TrialRecord(Record):
    """One setting of a learner, and how it did."""

    key: str = ""  # names its file in trials/
    settings: Settings = {}
    state: Literal["complete", "pruned", "failed"] = "failed"
    error: str = ""
    estimate: Estimate | None = None
    seconds: float | None = None  # of computing; the first release did not record them
    log: str = ""  # the file with the learner's output, relative to the folder
    unfit: str = ""  # why these settings win only if no others can
    not_trained: str = ""  # why an agent counts as not trained here, so that its regret means nothing


class TuningRecord(TrialRecord):
    """A trial on the tuning seeds."""

    refined: bool  # proposed by the sampler, not a grid point
    score: float | None = None  # what the search minimised
    winner_score: float | None = None  # on the same seeds
    as_good: bool = False  # as the winner, statistically


class PairRecord(Record):
    """One learner on one scenario: its search, and its result."""

    id: str  # a hash of all that was asked of this pair
    scenario: str
    learner: str
    sees_exogenous: bool
    estimated: bool = False  # its regret is an unbiased estimate, and not exact
    is_fixed: bool = False  # it is a rule, or another policy that is not meant to change
    searched: list[str]
    log_scaled: list[str]  # those of `searched` that lie on a log scale
    linear_scaled: list[str] = []  # and on a linear one; the rest are choices, which have no edges
    importance: dict[str, float] = {}  # shares that sum to 1, or all 0; empty with fewer than two parameters
    # What the search ran on, if not this scenario: a backtest's "history", or `TUNING_SCENARIOS`.
    tuned_on: str = ""
    shared: list[str] = []  # the parameters that a search on the tuning scenarios chose
    trials: list[TuningRecord]
    result: TrialRecord  # the chosen settings, on the evaluation seeds

    @property
    def not_trained(self) -> str:
        """Why the agent counts as not trained here, as words that follow its name. Empty if it was."""
        return self.result.not_trained

    @property
    def failures(self) -> list[TrialRecord]:
        """The trials that failed."""
        tuning: list[TrialRecord] = [trial for trial in self.trials if trial.state == "failed"]
        return [*tuning, self.result] if self.result.state == "failed" and self.result.key else tuning


class LeftOut(Record):
    """A learner that turned out, once it ran, to need something that a scenario lacks."""

    id: str
    scenario: str
    learner: str
    reason: str


class Manifest(Record):
    """A whole sweep."""

    name: str
    seeds: int
    seed: int
    objective: Literal["regret", "final"]
    sweep: dict[str, Any]  # the sweep file, with every default and override filled in
    sweep_file: str  # the same as YAML; relative to the folder
    record: list[str]  # that file, and the copies of its inputs
    versions: dict[str, str]  # that computed the results
    written_by: str = ""  # the release that wrote this file, and what is derived from it
    scenarios: list[ScenarioRecord]
    planned: list[str]  # the pairs' ids
    pairs: list[PairRecord] = []  # empty until the sweep has finished

    left_out: list[LeftOut] = []
    tuning_scenarios: list[ScenarioRecord] = []
    studies: list[PairRecord] = []  # each learner's one search on those. Their ids are planned too
    learner_code: dict[str, str] = {}  # for each learner, text that changes whenever its code does
    merge_notes: list[str] = []  # what cannot be compared in a merged folder
    merged_from: list[str] = []  # the sweeps that `exobench merge` joined

    @property
    def finished(self) -> bool:
        """Whether all that was planned has a record."""
        return len(self.pairs) + len(self.left_out) + len(self.studies) == len(self.planned)

    @property
    def format_version(self) -> int:
        """The oldest format that can hold this sweep. Release 0.1.0 would misread anything but format 1."""
        is_signed = any(scenario.has_signed_regret for scenario in self.scenarios)
        return 2 if is_signed or self.tuning_scenarios or self.left_out or self.merged_from else 1

    @property
    def learners(self) -> list[str]:
        """The learners' names."""
        return [entry["name"] for entry in self.sweep["learners"]]

    @property
    def searches(self) -> list[PairRecord]:
        """The shared studies, and then the pairs."""
        return [*self.studies, *self.pairs]

    @property
    def searched_scenarios(self) -> list[ScenarioRecord]:
        """The scenarios of the `searches`. The tuning scenarios count as one, whose regret is the score."""
        return [*([shared_scenario(self.tuning_scenarios)] if self.tuning_scenarios else []), *self.scenarios]

    def plan_digest(self) -> str:
        """A hash of what was asked for."""
        return digest(self.sweep, self.record, self.planned, [scenario.key for scenario in self.scenarios])

    def scenario(self, name: str) -> ScenarioRecord:
        """The record of the scenario with this `name`."""
        return self._scenario_index[name]

    def pairs_of(self, scenario: str | None = None, learner: str | None = None) -> list[PairRecord]:
        """The pairs: all, or those of one `scenario` or `learner`, by name."""
        if scenario == TUNING_SCENARIOS and self.studies:
            return [study for study in self.studies if learner in (None, study.learner)]
        return list(self._pair_index.get((scenario, learner), []))

    @cached_property
    def _scenario_index(self) -> dict[str, ScenarioRecord]:
        return {scenario.name: scenario for scenario in self.searched_scenarios}

    @cached_property
    def _pair_index(self) -> dict[tuple[str | None, str | None], list[PairRecord]]:
        index = defaultdict(list)
        for pair in self.pairs:
            for key in product((None, pair.scenario), (None, pair.learner)):
                index[key].append(pair)
        return index

    def replace(self, **changes: Any) -> Self:
        """A copy with these `changes`. Unlike `model_copy`, it leaves the cached indexes behind."""
        return type(self)(**dict(self) | changes)


def shared_scenario(tuning_scenarios: list[ScenarioRecord]) -> ScenarioRecord:
    """The record that stands for all the `tuning_scenarios`. A trial's regret on it is its score on them."""
    return ScenarioRecord(
        name=TUNING_SCENARIOS,
        key="",
        fingerprint="",
        built_in=False,
        episodes=1,
        baseline=BaselineRecord(name="score", value=0),
        facts={"objective": "cost", "feedback": "", "optimal": None},
        has_signed_regret=any(scenario.has_signed_regret for scenario in tuning_scenarios),
        is_scored_exactly=False,
    )
