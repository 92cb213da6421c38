"""Statistics over seeds: regret, means, intervals, and comparisons of two learners."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from tracking.store.manifest import Estimate, PairRecord, ScenarioRecord

CONFIDENCE = 0.95
OUTLIER_DISTANCE = 3  # in interquartile ranges beyond a quartile: Tukey's rule for a "far out" value
DOMINANT_SHARE = 1 / 3  # outliers dominate a mean when they account for this much of it
FEWEST_SEEDS_FOR_OUTLIERS = 5


class Scores(NamedTuple):
    """The outcome of one trial, as arrays with a number for each seed."""

    regret: np.ndarray  # cumulative, after the last episode
    final: np.ndarray  # the last policy's value
    shortfall: np.ndarray  # its distance from the optimum


def _rounding(scenario: ScenarioRecord) -> float:
    """The largest difference between two exact values that rounding alone can explain."""
    return 1e-12 * max(abs(scenario.optimal), abs(scenario.facts["random"]))


def shortfall(values: np.ndarray, scenario: ScenarioRecord) -> np.ndarray:
    """Return how far each of `values` is from the optimum of `scenario`: the regret of one episode."""
    distance = np.abs(values - scenario.optimal)
    return np.where(distance > _rounding(scenario), distance, 0.0)


def reference_gap(name: str, scenario: ScenarioRecord) -> float:
    """Return the regret in one episode of the reference policy `name`, such as "random", on `scenario`."""
    return float(shortfall(np.array(scenario.facts[name]), scenario))


def reference_regret(name: str, scenario: ScenarioRecord) -> float:
    """Return the cumulative regret of playing the reference policy `name` in every episode of `scenario`."""
    return scenario.episodes * reference_gap(name, scenario)


def value_scale(scenario: ScenarioRecord) -> float:
    """Return the size of a typical episode's value on `scenario`, which is never 0."""
    return abs(scenario.optimal) or abs(scenario.facts["random"]) or 1.0


def regret_curves(values: np.ndarray, scenario: ScenarioRecord) -> np.ndarray:
    """Return the cumulative regret `[seed, episode]` of the policy `values[seed, episode]` on `scenario`."""
    return shortfall(values, scenario).cumsum(axis=1)


def scores(values: np.ndarray, scenario: ScenarioRecord, final: np.ndarray | None = None) -> Scores:
    """Reduce a trial's curves to a few numbers for each seed.

    Args:
        values: The value of each episode's policy, `[seed, episode]`.
        scenario: The scenario that the trial ran on.
        final: The exact value of each seed's last policy, if `values` are only estimates.

    Returns:
        Each seed's cumulative regret, final value and final distance from the optimum.
    """
    regret = regret_curves(values, scenario)[:, -1].copy()
    final = (values[:, -1] if final is None else final[: len(values)]).copy()
    return Scores(regret, final, shortfall(final, scenario))


def gap_percent(distance: float, scenario: ScenarioRecord) -> float | None:
    """Return `distance` as a percentage of the optimum of `scenario`, or None if the optimum is 0."""
    if distance <= _rounding(scenario):
        return 0.0
    return 100 * distance / abs(scenario.optimal) if abs(scenario.optimal) > _rounding(scenario) else None


def standard_error(samples: np.ndarray) -> np.ndarray:
    """Return the standard error of the mean of `samples` along the first axis; exactly 0 if all are equal."""
    return (samples - samples[0]).std(axis=0, ddof=1) / np.sqrt(len(samples))


def margin(samples: np.ndarray) -> np.ndarray:
    """Return half the width of Student's 95% interval for the mean of `samples` along the first axis.

    It is 0 for a single sample.
    """
    if len(samples) < 2:
        return np.zeros(samples.shape[1:])
    return special.stdtrit(len(samples) - 1, (1 + CONFIDENCE) / 2) * standard_error(samples)


def band(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Compute a 95% interval for the mean of a quantity that cannot be negative.

    It is Student's interval for the logarithm of the mean, cut to the range of the samples, so it never holds
    an impossible value.

    Args:
        samples: One sample for each seed, along the first axis.

    Returns:
        The lower and the upper ends, each with the shape of one sample.
    """
    mean = samples.mean(axis=0)
    factor = np.exp(margin(samples) / np.where(mean > 0, mean, 1))
    return np.maximum(mean / factor, samples.min(axis=0)), np.minimum(mean * factor, samples.max(axis=0))


def dominant_seeds(regrets: np.ndarray) -> int:
    """Count the outlying seeds that dominate a mean, as a few runs that got stuck do.

    Such a mean, and its interval, change greatly from one set of seeds to the next.

    Args:
        regrets: The cumulative regret of each seed.

    Returns:
        The number of outliers, if their distances from the median add up to at least `DOMINANT_SHARE`
        of the total regret. Otherwise 0.
    """
    if len(regrets) < FEWEST_SEEDS_FOR_OUTLIERS:
        return 0
    low, high = np.quantile(regrets, [0.25, 0.75], method="nearest")
    reach = OUTLIER_DISTANCE * (high - low)
    outliers = regrets[(regrets < low - reach) | (regrets > high + reach)]
    excess = abs(outliers - np.median(regrets)).sum()
    return len(outliers) if excess >= DOMINANT_SHARE * abs(regrets).sum() else 0


def few_seeds_dominate(pair: PairRecord) -> bool:
    """Return whether a few seeds dominate the regret that is reported for `pair`."""
    return bool(pair.result.estimate and pair.result.estimate.dominant_seeds and not pair.not_trained)


def estimate(scores: Scores, scenario: ScenarioRecord) -> Estimate:
    """Return the means, standard errors and medians over seeds of a trial's `scores` on `scenario`."""
    several = len(scores.final) > 1
    return Estimate(
        seeds=len(scores.final),
        final_mean=scores.final[0] + (scores.final - scores.final[0]).mean(),
        final_se=float(standard_error(scores.final)) if several else None,
        gap_percent=gap_percent(scores.shortfall.mean(), scenario),
        regret_mean=scores.regret.mean(),
        regret_se=float(standard_error(scores.regret)) if several else None,
        final_median=float(np.median(scores.final)),
        regret_median=float(np.median(scores.regret)),
        dominant_seeds=dominant_seeds(scores.regret),
    )


class Difference(NamedTuple):
    """A comparison of two learners: the first's regret minus the second's, so negative favours the first."""

    mean: float
    low: float | None
    high: float | None
    improvement: float  # the probability that the first has less regret; equal regrets count half
    verdict: str  # "better", "worse", "tie", or "unknown" with one seed
    p_value: float | None


def student_test(mean: float, error: float, freedom: float) -> tuple[float, float]:
    """Apply Student's t test to an estimate.

    Args:
        mean: The estimate.
        error: Its standard error.
        freedom: The degrees of freedom.

    Returns:
        Half the width of the 95% interval, and the two-sided p-value for a true mean of 0.
    """
    if error == 0:
        return 0.0, float(mean == 0)
    quantile = special.stdtrit(freedom, (1 + CONFIDENCE) / 2)
    return float(quantile * error), float(2 * special.stdtr(freedom, -abs(mean) / error))


def verdict(mean: float, p_value: float | None) -> str:
    """Return "better", "worse" or "tie" for a `mean` difference in regret; "unknown" with no `p_value`."""
    if p_value is None:
        return "unknown"
    if p_value >= 1 - CONFIDENCE:
        return "tie"
    return "better" if mean < 0 else "worse"


def _minus(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`first - second`, with differences that are only rounding set to 0."""
    return np.where(abs(first - second) <= 1e-10 * abs(second), 0.0, first - second)


def difference(first: np.ndarray, second: np.ndarray, paired: bool = True) -> Difference:
    """Compare the regrets of two learners.

    Args:
        first: The first learner's regret on each seed.
        second: The second learner's.
        paired: Whether both met the same draws. If so, they are compared seed by seed with Student's
            interval, and otherwise with Welch's.

    Returns:
        The mean of `first - second`, with its interval and verdict.
    """
    if paired:
        gaps = _minus(first, second)
        mean = float(gaps.mean())
        improvement = float(1 - np.sign(gaps).mean()) / 2
    else:
        mean = float(_minus(first.mean(), second.mean()))
        places = [np.searchsorted(np.sort(first), second, side) for side in ("left", "right")]
        improvement = float(np.mean(places)) / len(first)
    freedom: float = min(len(first), len(second)) - 1
    if freedom == 0:
        return Difference(mean, None, None, improvement, "unknown", None)
    errors = np.array([standard_error(each) for each in ([gaps] if paired else [first, second])])
    error = float(np.sqrt((errors**2).sum()))
    if error and len(first) == len(second):  # with unequal sizes, the smaller sample's are safer
        freedom /= ((errors / error) ** 4).sum()
    half, p_value = student_test(mean, error, freedom)
    return Difference(mean, mean - half, mean + half, improvement, verdict(mean, p_value), p_value)


def holm(p_values: Sequence[float | None]) -> list[float | None]:
    """Return `p_values` corrected by Holm's method, which bounds the chance of any false verdict."""
    known = sorted(p_value for p_value in p_values if p_value is not None)
    raised = np.maximum.accumulate(np.array(known) * np.arange(len(known), 0, -1)).clip(max=1)
    by_value: dict[float | None, float] = dict(zip(known, raised.tolist(), strict=True))
    return [by_value.get(p_value) for p_value in p_values]


def corrected(differences: Sequence[Difference]) -> list[Difference]:
    """Return `differences` with Holm's p-values and the verdicts that follow. The intervals are unchanged."""
    p_values = holm([each.p_value for each in differences])
    return [
        each._replace(p_value=p_value, verdict=verdict(each.mean, p_value))
        for each, p_value in zip(differences, p_values, strict=True)
    ]
