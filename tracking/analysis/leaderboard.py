"""Which learner is best over all scenarios. docs/report.md gives the method."""

from collections.abc import Collection
from itertools import combinations
from typing import NamedTuple

import numpy as np

from tracking.analysis import statistics
from tracking.analysis.finished import FinishedSweep
from tracking.store.manifest import Manifest, TrialRecord

FLOOR = 1e-4  # of the random policy's regret; else one scenario with no regret would decide all

Shares = dict[str, np.ndarray]  # scenario -> [seed]: regret as a share of the random policy's


class Standing(NamedTuple):
    """A row of `leaderboard.csv`. A learner with no result has no rank and no score."""

    learner: str
    rank: int | None
    score: float | None
    score_low: float | None
    score_high: float | None
    scenarios: int
    seconds: float | None  # of computing the results; None where they were not recorded
    tuning_seconds: float | None
    failed: int  # scenarios
    sees_x: bool
    estimated: bool
    beats: str  # the learners, with "; " between them


class Match(NamedTuple):
    """Two learners on the scenarios that both ran, the better one first."""

    learner: str
    other: str
    scenarios: int
    wins: int  # the scenarios on which it has less regret
    ratio: float  # of their scores
    low: float | None
    high: float | None
    verdict: str
    p_value: float | None


class Leaderboard(NamedTuple):
    standings: list[Standing]  # best first
    matches: list[Match]
    shares: dict[str, dict[str, float]]  # learner -> scenario -> mean share, at least the floor

    @property
    def scenarios(self) -> set[str]:
        """Those that count."""
        return {scenario for own in self.shares.values() for scenario in own}


def rank(sweep: FinishedSweep) -> Leaderboard:
    manifest = sweep.manifest
    shares: dict[str, Shares] = {learner: {} for learner in manifest.learners}
    for pair in sweep.finished_pairs():
        scenario = manifest.scenario(pair.scenario)
        if chance := scenario.episodes * statistics.shortfall(scenario.facts["random"], scenario):
            shares[pair.learner][pair.scenario] = sweep.regrets(pair) / chance
    logs = {
        learner: {scenario: _log_shares(each) for scenario, each in own.items()}
        for learner, own in shares.items()
        if own
    }
    matches = _matches(logs)
    scores = {learner: _mean_over(own, own) for learner, own in logs.items()}
    ranks = _ranks({learner: float(score[0]) for learner, score in scores.items()}, matches)
    order = sorted(manifest.learners, key=lambda learner: ranks.get(learner, np.inf))
    matches.sort(key=lambda match: (order.index(match.learner), order.index(match.other)))
    standings = [
        _standing(manifest, learner, ranks.get(learner), scores.get(learner), len(shares[learner]), matches)
        for learner in order
    ]
    means = {name: {where: float(np.exp(log[0])) for where, log in own.items()} for name, own in logs.items()}
    return Leaderboard(standings, matches, means)


def _log_shares(shares: np.ndarray) -> np.ndarray:
    """The logarithm of the mean over all seeds, and then with each seed left out in turn."""
    without = (shares.sum() - shares) / (len(shares) - 1) if len(shares) > 1 else []
    return np.log(np.maximum([shares.mean(), *without], FLOOR))


def _mean_over(logs: dict[str, np.ndarray], scenarios: Collection[str]) -> np.ndarray:
    return np.mean([logs[scenario] for scenario in scenarios], axis=0)


def _jackknife(logs: np.ndarray) -> tuple[float, float, float] | tuple[None, None, None]:
    """The interval for what `_log_shares` estimates, and the p-value for 0.

    The logarithm of a mean of few seeds is biased, and more scenarios do not mend that. So the interval
    reaches round both the estimate and the estimate without its bias.
    """
    whole, without = logs[0], logs[1:]
    if len(without) < 2:
        return None, None, None
    pseudo_values = whole + (len(without) - 1) * (whole - without)
    least, most = sorted([whole, pseudo_values.mean()])
    error = float(statistics.standard_error(pseudo_values))
    half, p_value = statistics.student_test(np.clip(0, least, most), error, len(without) - 1)
    return float(np.exp(least - half)), float(np.exp(most + half)), p_value


def _matches(logs: dict[str, dict[str, np.ndarray]]) -> list[Match]:
    found = []
    for learner, other in combinations(logs, 2):
        common = [scenario for scenario in logs[learner] if scenario in logs[other]]
        if not common:
            continue
        gaps = np.array([logs[learner][each] - logs[other][each] for each in common])
        gaps[abs(gaps) < 1e-10] = 0
        if gaps[:, 0].mean() > 0:
            learner, other, gaps = other, learner, -gaps
        low, high, p_value = _jackknife(gaps.mean(axis=0))
        wins, ratio = int((gaps[:, 0] < 0).sum()), float(np.exp(gaps[:, 0].mean()))
        found.append(Match(learner, other, len(common), wins, ratio, low, high, "", p_value))
    return [
        match._replace(p_value=p_value, verdict=statistics.verdict(match.ratio - 1, p_value))
        for match, p_value in zip(found, statistics.holm([match.p_value for match in found]), strict=True)
    ]


def _ranks(scores: dict[str, float], matches: list[Match]) -> dict[str, int]:
    """A learner stands below all that are ahead of it on common scenarios, directly or through others.

    Where they go round in a circle, the fewer lost matches decide, and then the score.
    """
    lost_to = {name: {m.learner for m in matches if m.other == name and m.ratio < 1} for name in scores}
    behind = {name: {name, *winners} for name, winners in lost_to.items()}
    for middle in scores:
        for name in scores:
            if middle in behind[name]:
                behind[name] |= behind[middle]
    keys = {name: (len(behind[name]), len(lost_to[name]), round(scores[name], 9)) for name in scores}
    return {name: 1 + sum(other < key for other in keys.values()) for name, key in keys.items()}


def _seconds(trials: list[TrialRecord]) -> float | None:
    times = {trial.key: trial.seconds for trial in trials if trial.estimate}
    return None if None in times.values() else sum(filter(None, times.values()), 0.0)


def _standing(
    manifest: Manifest,
    learner: str,
    place: int | None,
    logs: np.ndarray | None,
    scenarios: int,
    matches: list[Match],
) -> Standing:
    pairs = manifest.pairs_of(learner=learner)
    low, high, _ = (None, None, None) if logs is None else _jackknife(logs)
    return Standing(
        learner=learner,
        rank=place,
        score=None if logs is None else float(np.exp(logs[0])),
        score_low=low,
        score_high=high,
        scenarios=scenarios,
        seconds=_seconds([pair.result for pair in pairs]) if logs is not None else None,
        tuning_seconds=_seconds([trial for pair in pairs for trial in pair.trials]),
        failed=sum(pair.result.estimate is None for pair in pairs),
        sees_x=any(pair.sees_exogenous for pair in pairs),
        estimated=any(pair.estimated for pair in pairs),
        beats="; ".join(m.other for m in matches if m.learner == learner and m.verdict == "better"),
    )
