"""The leaderboard: which learner is best over all scenarios. docs/reference/report.md gives the method.

A learner's *share* on a scenario is its regret divided by the random policy's. Its *score* is the
geometric mean of its shares. Only the learners that finished every scenario are ranked, and by score
alone, so adding or removing a learner never changes the order of the others.
"""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tracking.analysis import statistics
from tracking.analysis.finished import FinishedSweep
from tracking.store.manifest import Manifest, TrialRecord

FLOOR = 1e-4  # the least share that counts; otherwise one scenario with no regret would decide the score
_ROUNDING = 1e-10  # logarithms that differ by less are equal

_LogShares = dict[str, np.ndarray]  # scenario -> what `_log_shares` returns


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


class Match(NamedTuple):
    """A comparison of two learners on the scenarios that both finished, with the better one first."""

    learner: str
    other: str
    scenarios: int
    wins: int  # the number of scenarios on which `learner` has less regret
    ratio: float  # of their scores on these scenarios
    low: float | None
    high: float | None
    verdict: str
    p_value: float | None


class Leaderboard(NamedTuple):
    """The learners in order, every comparison of two of them, and the shares behind both."""

    standings: list[Standing]  # the ranked learners, best first, and then the others
    matches: list[Match]
    shares: dict[str, dict[str, float]]  # learner -> scenario -> mean share, at least `FLOOR`

    @property
    def scenarios(self) -> set[str]:
        """The names of the scenarios that count: those on which some learner has a share."""
        return {scenario for by_scenario in self.shares.values() for scenario in by_scenario}


def rank(sweep: FinishedSweep) -> Leaderboard:
    """Score, rank and compare the learners of `sweep`, and return the leaderboard."""
    manifest = sweep.manifest
    logs: dict[str, _LogShares] = {}
    for learner in manifest.learners:
        for pair in sweep.comparable_pairs(learner=learner):
            scenario = manifest.scenario(pair.scenario)
            if random_regret := statistics.reference_regret("random", scenario):
                logs.setdefault(learner, {})[pair.scenario] = _log_shares(sweep.regrets(pair) / random_regret)
    counted_scenarios = {scenario for by_scenario in logs.values() for scenario in by_scenario}
    ranked = [by_scenario for by_scenario in logs.values() if len(by_scenario) == len(counted_scenarios)]
    places = {learner: _place(by_scenario, ranked) for learner, by_scenario in logs.items()}

    def position(learner: str) -> tuple[int, float, float]:
        if learner not in logs:
            return 2, 0, 0
        return int(len(logs[learner]) < len(counted_scenarios)), *places[learner]

    order = sorted(manifest.learners, key=position)
    matches = _matches(logs)
    matches.sort(key=lambda match: (order.index(match.learner), order.index(match.other)))
    standings = []
    for learner in order:
        standing = _standing(manifest, learner, logs.get(learner, {}), matches)
        if learner in logs and ranked:
            column = "rank" if standing.scenarios == len(counted_scenarios) else "rank_on_own_scenarios"
            standing = standing._replace(**{column: places[learner][0]})  # type: ignore[arg-type]
        standings.append(standing)
    shares = {
        learner: {scenario: float(np.exp(log[0])) for scenario, log in by_scenario.items()}
        for learner, by_scenario in logs.items()
    }
    return Leaderboard(standings, matches, shares)


def _log_shares(shares: np.ndarray) -> np.ndarray:
    """The logarithm of the mean of `shares[seed]` over all seeds, and then with each seed left out."""
    left_out = (shares.sum() - shares) / (len(shares) - 1) if len(shares) > 1 else []
    return np.log(np.maximum([shares.mean(), *left_out], FLOOR))


def _log_score(logs: _LogShares, scenarios: Collection[str]) -> np.ndarray:
    """The logarithm of the score on these scenarios, from all seeds and then with each seed left out."""
    return np.mean([logs[scenario] for scenario in scenarios], axis=0)


def _place(logs: _LogShares, ranked: list[_LogShares]) -> tuple[int, float]:
    """A learner's place among the ranked ones, on its own scenarios, and its log ratio to their best."""
    log_ratios = [float(_log_score(logs, logs)[0] - _log_score(rival, logs)[0]) for rival in ranked]
    return 1 + sum(ratio > _ROUNDING for ratio in log_ratios), round(max(log_ratios, default=0), 9)


def _jackknife(logs: np.ndarray) -> tuple[float, float, float] | tuple[None, None, None]:
    """The 95% interval for a score or a ratio of two, and the p-value for its being 1.

    The logarithm of a mean of few seeds is biased, and more scenarios do not reduce the bias. So the
    interval covers the estimate both with and without the jackknife's correction.
    """
    from_all = logs[0]
    left_out = logs[1:]
    if len(left_out) < 2:
        return None, None, None
    pseudo_values = from_all + (len(left_out) - 1) * (from_all - left_out)
    least, most = sorted([from_all, pseudo_values.mean()])
    error = float(statistics.standard_error(pseudo_values))
    half_width, p_value = statistics.student_test(np.clip(0, least, most), error, len(left_out) - 1)
    return float(np.exp(least - half_width)), float(np.exp(most + half_width)), p_value


def _matches(logs: dict[str, _LogShares]) -> list[Match]:
    """Compare every two learners that share a scenario. Holm's method corrects the verdicts together."""
    matches = []
    for learner, other in combinations(logs, 2):
        common = [scenario for scenario in logs[learner] if scenario in logs[other]]
        if not common:
            continue
        gaps = np.array([logs[learner][scenario] - logs[other][scenario] for scenario in common])
        gaps[abs(gaps) < _ROUNDING] = 0
        if gaps[:, 0].mean() > 0:
            learner, other = other, learner
            gaps = -gaps
        low, high, p_value = _jackknife(gaps.mean(axis=0))
        wins = int((gaps[:, 0] < 0).sum())
        ratio = float(np.exp(gaps[:, 0].mean()))
        matches.append(Match(learner, other, len(common), wins, ratio, low, high, "", p_value))
    p_values = statistics.holm([match.p_value for match in matches])
    return [
        match._replace(p_value=p_value, verdict=statistics.verdict(match.ratio - 1, p_value))
        for match, p_value in zip(matches, p_values, strict=True)
    ]


def _seconds(trials: list[TrialRecord]) -> float | None:
    """The time spent on these trials, each counted once, or None if one has no recorded time."""
    times = {trial.key: trial.seconds for trial in trials if trial.estimate}
    return None if None in times.values() else sum(filter(None, times.values()), 0.0)


def _standing(manifest: Manifest, learner: str, logs: _LogShares, matches: list[Match]) -> Standing:
    """A learner's row, without its rank."""
    pairs = manifest.pairs_of(learner=learner)
    score = low = high = None
    if logs:
        log_score = _log_score(logs, logs)
        score = float(np.exp(log_score[0]))
        low, high, _ = _jackknife(log_score)
    beaten = [match.other for match in matches if match.learner == learner and match.verdict == "better"]
    return Standing(
        learner=learner,
        rank=None,
        score=score,
        score_low=low,
        score_high=high,
        scenarios=len(logs),
        seconds=_seconds([pair.result for pair in pairs]) if logs else None,
        tuning_seconds=_seconds([trial for pair in pairs for trial in pair.trials]),
        failed=sum(pair.result.estimate is None for pair in pairs),
        sees_x=any(pair.sees_exogenous for pair in pairs),
        estimated=any(pair.estimated for pair in pairs),
        beats="; ".join(beaten),
        rank_on_own_scenarios=None,
        not_trained=sum(bool(pair.not_trained) for pair in pairs),
        few_seeds_dominate=sum(map(statistics.few_seeds_dominate, pairs)),
    )
