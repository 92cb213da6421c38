"""Means, standard errors and paired comparisons over seeds."""

from typing import NamedTuple

import numpy as np
from scipy import special

from tracking.store.manifest import Estimate, ScenarioRecord

CONFIDENCE = 0.95
RESAMPLES = 2000


class Scores(NamedTuple):
    """One number for each seed."""

    regret: np.ndarray  # cumulative, after the last episode
    final: np.ndarray  # the last policy's value
    shortfall: np.ndarray  # its distance from the optimum


def _rounding(scenario: ScenarioRecord) -> float:
    """Two exact values of one policy, summed in different orders, differ by less."""
    return 1e-12 * max(abs(scenario.optimal), abs(scenario.facts["random"]))


def shortfall(values: np.ndarray, scenario: ScenarioRecord) -> np.ndarray:
    distance = np.abs(values - scenario.optimal)
    return np.where(distance > _rounding(scenario), distance, 0.0)


def regret_curves(values: np.ndarray, scenario: ScenarioRecord) -> np.ndarray:
    return shortfall(values, scenario).cumsum(axis=1)


def scores(values: np.ndarray, scenario: ScenarioRecord) -> Scores:
    regret = regret_curves(values, scenario)[:, -1].copy()
    return Scores(regret, values[:, -1].copy(), shortfall(values[:, -1], scenario))


def gap_percent(distance: float, scenario: ScenarioRecord) -> float | None:
    if distance <= _rounding(scenario):
        return 0.0
    return 100 * distance / abs(scenario.optimal) if abs(scenario.optimal) > _rounding(scenario) else None


def standard_error(samples: np.ndarray) -> np.ndarray:
    """Along the first axis. Shifting by the first sample makes it exactly 0 for equal samples."""
    return (samples - samples[0]).std(axis=0, ddof=1) / np.sqrt(len(samples))


def margin(samples: np.ndarray) -> np.ndarray:
    """Half the width of Student's interval for the mean along the first axis. 0 for one sample."""
    if len(samples) < 2:
        return np.zeros(samples.shape[1:])
    return special.stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2) * standard_error(samples)


def estimate(scores: Scores, scenario: ScenarioRecord) -> Estimate:
    several = len(scores.final) > 1
    return Estimate(
        seeds=len(scores.final),
        final_mean=scores.final[0] + (scores.final - scores.final[0]).mean(),
        final_se=float(standard_error(scores.final)) if several else None,
        gap_percent=gap_percent(scores.shortfall.mean(), scenario),
        regret_mean=scores.regret.mean(),
        regret_se=float(standard_error(scores.regret)) if several else None,
    )


class Difference(NamedTuple):
    """The first's regret minus the second's, so negative means that the first is better."""

    mean: float
    low: float | None
    high: float | None
    improvement: float  # the probability that the first has less regret; equal regrets count half
    verdict: str  # "better", "worse", "tie", or "unknown" with one seed


def difference(first: np.ndarray, second: np.ndarray, paired: bool = True) -> Difference:
    """With a percentile bootstrap interval. Paired seeds are compared one to one, others all to all."""
    from scipy import stats  # slow to import, and a resumed sweep does not need it

    samples: tuple[np.ndarray, ...]
    if paired:
        samples = (np.where(np.isclose(first, second, rtol=1e-10, atol=0), 0.0, first - second),)
        improvement = (1 - np.sign(samples[0]).mean()) / 2
    else:
        samples = first, second
        improvement = stats.mannwhitneyu(second, first).statistic / (len(first) * len(second))

    def statistic(one: np.ndarray, other: np.ndarray | None = None, axis: int = -1) -> np.ndarray:
        return one.mean(axis=axis) - (0 if other is None else other.mean(axis=axis))

    mean = float(statistic(*samples))
    if min(map(len, samples)) < 2:
        return Difference(mean, None, None, float(improvement), "unknown")
    low, high = stats.bootstrap(
        samples,
        statistic,
        n_resamples=RESAMPLES,
        batch=max(1, 2**21 // len(first)),
        confidence_level=CONFIDENCE,
        method="percentile",
        rng=0,
    ).confidence_interval
    verdict = "better" if high < 0 else "worse" if low > 0 else "tie"
    return Difference(mean, float(low), float(high), float(improvement), verdict)
