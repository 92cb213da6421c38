"""The leaderboard: which learner is best over all scenarios. docs/reference/report.md gives the method.

Where regret is exact, a learner's *share* on a scenario is its regret divided by the random policy's, and its
*score* is the geometric mean of its shares. Where regret can be negative, its score is the mean of its
percentage gaps to the baseline. Backtests are scored in that way too, but their intervals come from series or
blocks of time. Each of these three *measures* has a leaderboard of its own.

Only the learners that finished every scenario are ranked, and by score alone, so adding or removing a learner
never changes the order of the others.
"""

from collections.abc import Collection
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from tracking.analysis import references, statistics
from tracking.analysis.finished import FinishedSweep
from tracking.store.manifest import Manifest, PairRecord, ScenarioRecord, TrialRecord

Measure = Literal["share", "gap", "backtest"]

FLOOR = 1e-4  # the least share that counts; otherwise one scenario with no regret would decide the score
FEWEST_SERIES = 5  # with fewer, the intervals of backtests come from blocks of time
_ROUNDING = 1e-10  # terms that differ by less are equal

# For each scenario, the log of a learner's share or else its gap: from all samples, and with each left out.
_Terms = dict[str, np.ndarray]


class Standing(NamedTuple):
    """One learner's row of `leaderboard.csv`. A learner with no result has no score."""

    learner: str
    rank: int | None  # None unless it finished every scenario
    score: float | None
    score_low: float | None
    score_high: float | None
    scenarios: int  # how many count in its score
    seconds: float | None  # spent computing its results; None where times were not recorded
    tuning_seconds: float | None
    failed: int  # the number of scenarios on which it failed
    sees_x: bool
    estimated: bool
    beats: str  # the learners that it beats, separated by "; "
    rank_on_own_scenarios: int | None  # where an unranked learner would stand among the ranked ones
    not_trained: int  # the number of scenarios on which an agent was not trained here
    few_seeds_dominate: int  # the number of scenarios on which a few seeds dominate its regret
    measure: Measure = "share"


class Match(NamedTuple):
    """A comparison of two learners on the scenarios that both finished, with the better one first."""

    learner: str
    other: str
    scenarios: int
    wins: int  # the number of scenarios on which `learner` has less regret
    ratio: float  # of their scores on these scenarios. For percentage gaps, it is their difference
    low: float | None
    high: float | None
    verdict: str
    p_value: float | None
    measure: Measure = "share"


class Leaderboard(NamedTuple):
    """The learners in order, every comparison of two of them, and the figures behind both."""

    standings: list[Standing]  # the ranked learners, best first, and then the others
    matches: list[Match]
    shares: dict[str, dict[str, float]]  # learner -> scenario -> its mean share, or its percentage gap
    measure: Measure = "share"
    is_apart: bool = False  # learners that are shown x are ranked among themselves, after the others
    resampled: str = "seeds"  # what the intervals come from: "seeds", "series" or "blocks of time"

    @property
    def scenarios(self) -> set[str]:
        """The names of the scenarios that count: those on which some learner has a figure."""
        return {scenario for by_scenario in self.shares.values() for scenario in by_scenario}


def measure_of(scenario: ScenarioRecord) -> Measure:
    """Return the leaderboard on which `scenario` counts."""
    return "backtest" if scenario.is_backtest else "gap" if scenario.has_signed_regret else "share"


def leaderboards(sweep: FinishedSweep) -> list[Leaderboard]:
    """Return a leaderboard for each measure that the scenarios of `sweep` have."""
    return [rank(sweep, measure) for measure in dict.fromkeys(map(measure_of, sweep.manifest.scenarios))]


def rank(sweep: FinishedSweep, measure: Measure | None = None) -> Leaderboard:
    """Score, rank and compare the learners of `sweep` under a `measure`, by default its first scenario's."""
    manifest = sweep.manifest
    scoring = _Scoring(sweep, measure or measure_of(manifest.scenarios[0]))
    terms = {learner: found for learner in manifest.learners if (found := scoring.terms(learner))}
    counted = {scenario for by_scenario in terms.values() for scenario in by_scenario}
    matches = scoring.matches(terms)
    rows = {learner: scoring.standing(learner, terms.get(learner, {})) for learner in manifest.learners}
    is_apart = bool(manifest.sweep.get("report", {}).get("rank_apart"))
    positions: dict[str, tuple[float, ...]] = {}
    for learner, row in rows.items():
        group = is_apart and row.sees_x
        if learner not in terms:
            positions[learner] = group, 2
            continue
        ranked = [
            terms[other]
            for other in terms
            if len(terms[other]) == len(counted) and (is_apart and rows[other].sees_x) == group
        ]
        place, lead = _place(terms[learner], ranked)
        is_complete = len(terms[learner]) == len(counted)
        positions[learner] = group, not is_complete, place, lead
        if ranked:
            rows[learner] = (
                row._replace(rank=place) if is_complete else row._replace(rank_on_own_scenarios=place)
            )
    order = sorted(manifest.learners, key=positions.__getitem__)
    matches.sort(key=lambda match: (order.index(match.learner), order.index(match.other)))
    for learner, row in rows.items():
        beaten = [each.other for each in matches if each.learner == learner and each.verdict == "better"]
        rows[learner] = row._replace(beats="; ".join(beaten))
    shares = {
        learner: {scenario: scoring.as_score(term[0]) for scenario, term in by_scenario.items()}
        for learner, by_scenario in terms.items()
    }
    is_only_board = len(scoring.scenarios) == len(manifest.scenarios)
    standings = [rows[learner] for learner in order if is_only_board or scoring.pairs(learner)]
    return Leaderboard(standings, matches, shares, scoring.measure, is_apart, scoring.resampled)


def _place(terms: _Terms, ranked: list[_Terms]) -> tuple[int, float]:
    """A learner's place among the `ranked` ones, on its own scenarios, and its distance from the best."""
    behind = [float(np.mean([term[0] - rival[name][0] for name, term in terms.items()])) for rival in ranked]
    return 1 + sum(each > _ROUNDING for each in behind), round(max(behind, default=0), 9)


class _Scoring:
    """Scores and compares the learners of `sweep`, on the scenarios that have this `measure`."""

    def __init__(self, sweep: FinishedSweep, measure: Measure) -> None:
        self.sweep = sweep
        self.measure = measure
        self.scenarios = {each.name: each for each in sweep.manifest.scenarios if measure_of(each) == measure}
        # One item under several settings is one series.
        self._series = {
            name: str(each.settings.get("item", each.group or name)) for name, each in self.scenarios.items()
        }
        has_series = len(set(self._series.values())) >= FEWEST_SERIES
        self.resampled = "seeds" if measure != "backtest" else "series" if has_series else "blocks of time"

    def pairs(self, learner: str) -> list[PairRecord]:
        return [
            pair for pair in self.sweep.manifest.pairs_of(learner=learner) if pair.scenario in self.scenarios
        ]

    def as_score(self, term: float) -> float:
        return float(np.exp(term) if self.measure == "share" else term)

    def terms(self, learner: str) -> _Terms:
        found = {}
        for pair in self.sweep.comparable_pairs(learner=learner):
            if scenario := self.scenarios.get(pair.scenario):
                means = statistics.jackknife_means(self.sweep.regrets(pair))
                if self.measure != "share":
                    if not references.is_baseline_near_zero(scenario):
                        found[pair.scenario] = 100 * means / (scenario.length * abs(scenario.baseline.value))
                elif random_regret := references.reference_regret("random", scenario):
                    found[pair.scenario] = np.log(np.maximum(means / random_regret, FLOOR))
        return found

    def _interval(self, terms: _Terms, scenarios: Collection[str]) -> tuple[float | None, ...]:
        """The score of `terms` on these `scenarios`, its 95% interval, and the p-value of a zero mean."""
        if self.resampled == "series":
            values = np.array([terms[name][0] for name in scenarios])
            series = np.array([self._series[name] for name in scenarios])
            others = [values[series != each] for each in np.unique(series)]
            estimates = np.array([values.mean(), *(each.mean() for each in others if len(each))])
        else:
            common = min(len(terms[name]) for name in scenarios)  # a very short backtest has no blocks
            estimates = np.mean([terms[name][:common] for name in scenarios], axis=0)
        low, high, p_value = statistics.jackknife(estimates)
        return *(None if each is None else self.as_score(each) for each in (estimates[0], low, high)), p_value

    def matches(self, terms: dict[str, _Terms]) -> list[Match]:
        """Compare every two learners that share a scenario. Holm's method corrects the verdicts together."""
        matches = []
        for learner, other in combinations(terms, 2):
            gaps = {
                name: term - terms[other][name]
                for name, term in terms[learner].items()
                if name in terms[other]
            }
            if not gaps:
                continue
            is_behind = np.mean([gap[0] for gap in gaps.values()]) > _ROUNDING
            gaps = {
                name: np.where(abs(gap) < _ROUNDING, 0, -gap if is_behind else gap)
                for name, gap in gaps.items()
            }
            ratio, low, high, p_value = self._interval(gaps, gaps)
            assert ratio is not None
            wins = sum(int(gap[0] < 0) for gap in gaps.values())
            names = (other, learner) if is_behind else (learner, other)
            matches.append(Match(*names, len(gaps), wins, ratio, low, high, "", p_value, self.measure))
        p_values = statistics.holm([match.p_value for match in matches])
        return [
            match._replace(
                p_value=p_value, verdict=statistics.verdict(match.ratio - self.as_score(0), p_value)
            )
            for match, p_value in zip(matches, p_values, strict=True)
        ]

    def standing(self, learner: str, terms: _Terms) -> Standing:
        """A learner's row, without its rank and without whom it beats."""
        pairs = self.pairs(learner)
        score, low, high, _ = self._interval(terms, terms) if terms else [None] * 4
        return Standing(
            learner=learner,
            rank=None,
            score=score,
            score_low=low,
            score_high=high,
            scenarios=len(terms),
            seconds=_seconds([pair.result for pair in pairs]) if terms else None,
            tuning_seconds=_seconds(_tuning_trials(self.sweep.manifest, learner, pairs)),
            failed=sum(pair.result.estimate is None for pair in pairs),
            sees_x=any(pair.sees_exogenous for pair in pairs),
            estimated=any(pair.estimated for pair in pairs),
            beats="",
            rank_on_own_scenarios=None,
            not_trained=sum(bool(pair.not_trained) for pair in pairs),
            few_seeds_dominate=sum(map(statistics.few_seeds_dominate, pairs)),
            measure=self.measure,
        )


def _tuning_trials(manifest: Manifest, learner: str, pairs: list[PairRecord]) -> list[TrialRecord]:
    shared = [study for study in manifest.studies if study.learner == learner]
    return [trial for search in (*shared, *pairs) for trial in search.trials]


def _seconds(trials: list[TrialRecord]) -> float | None:
    """The time spent on these trials, each counted once, or None if one has no recorded time."""
    times = {trial.key: trial.seconds for trial in trials if trial.estimate}
    return None if None in times.values() else sum(filter(None, times.values()), 0.0)
