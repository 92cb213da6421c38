"""Means, intervals and comparisons over seeds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from tracking.store.manifest import Estimate, ScenarioRecord

CONFIDENCE = 0.95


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


def scores(values: np.ndarray, scenario: ScenarioRecord, final: np.ndarray | None = None) -> Scores:
    """`final` is the exact value of each seed's final policy, where `values` are estimates."""
    regret = regret_curves(values, scenario)[:, -1].copy()
    final = (values[:, -1] if final is None else final[: len(values)]).copy()
    return Scores(regret, final, shortfall(final, scenario))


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


def band(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """An interval for the mean of what cannot be negative, along the first axis.

    It is Student's for the mean's logarithm, cut to the range of the samples, so all of it is possible.
    """
    mean = samples.mean(axis=0)
    factor = np.exp(margin(samples) / np.where(mean > 0, mean, 1))
    return np.maximum(mean / factor, samples.min(axis=0)), np.minimum(mean * factor, samples.max(axis=0))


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
    p_value: float | None


def student_test(mean: float, error: float, freedom: float) -> tuple[float, float]:
    """Half the width of the interval, and the two-sided p-value for a true mean of 0."""
    if error == 0:
        return 0.0, float(mean == 0)
    quantile = special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
    return float(quantile * error), float(2 * special.stdtr(freedom, -abs(mean) / error))


def verdict(mean: float, p_value: float | None) -> str:
    if p_value is None:
        return "unknown"
    if p_value >= 1 - CONFIDENCE:
        return "tie"
    return "better" if mean < 0 else "worse"


def _minus(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The difference, with rounding taken out."""
    return np.where(abs(first - second) <= 1e-10 * abs(second), 0.0, first - second)


def difference(first: np.ndarray, second: np.ndarray, paired: bool = True) -> Difference:
    """Paired seeds are compared one to one, with Student's interval. Others all to all, with Welch's."""
    if paired:
        gaps = _minus(first, second)
        mean, improvement = float(gaps.mean()), float(1 - np.sign(gaps).mean()) / 2
    else:
        mean = float(_minus(first.mean(), second.mean()))
        places = [np.searchsorted(np.sort(first), second, side) for side in ("left", "right")]
        improvement = float(np.mean(places)) / len(first)
    freedom: float = min(len(first), len(second)) - 1
    if freedom == 0:
        return Difference(mean, None, None, improvement, "unknown", None)
    errors = np.array([standard_error(each) for each in ([gaps] if paired else [first, second])])
    error = float(np.sqrt((errors**2).sum()))
    if error and len(first) == len(second):  # else Welch's are too many, and the smaller sample's are safe
        freedom /= ((errors / error) ** 4).sum()
    half, p_value = student_test(mean, error, freedom)
    return Difference(mean, mean - half, mean + half, improvement, verdict(mean, p_value), p_value)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Corrected for their number: the level then bounds the chance of any false verdict among them."""
    known = sorted(p_value for p_value in p_values if p_value is not None)
    raised = np.maximum.accumulate(np.array(known) * np.arange(len(known), 0, -1)).clip(max=1)
    by_value: dict[float | None, float] = dict(zip(known, raised.tolist(), strict=True))
    return [by_value.get(p_value) for p_value in p_values]


def corrected(differences: Sequence[Difference]) -> list[Difference]:
    """With Holm's p-values, and the verdicts that follow from them. Each interval stays its own."""
    p_values = holm([each.p_value for each in differences])
    return [
        each._replace(p_value=p_value, verdict=verdict(each.mean, p_value))
        for each, p_value in zip(differences, p_values, strict=True)
    ]
