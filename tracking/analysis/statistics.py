"""Statistics over seeds: regret, means, intervals, and comparisons of two learners."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from tracking.analysis.references import column_lengths, gap_percent, regret_curves, shortfall
from tracking.store.manifest import Estimate, PairRecord, ScenarioRecord

CONFIDENCE = 0.95
OUTLIER_DISTANCE = 3  # in interquartile ranges beyond a quartile: Tukey's rule for a "far out" value
DOMINANT_SHARE = 1 / 3  # outliers dominate a mean when they account for this much of it
FEWEST_SEEDS_FOR_OUTLIERS = 5
SLOPE_FROM = 0.1  # the share of a continuing run that passes before the slope of its regret is fitted
SLOPE_POINTS = 20
TIME_BLOCKS = 10  # into which a backtest is cut, for its intervals
MEASURES = "measures/"  # begins the names of a trial's further figures, which `exobench.Run` describes


class Scores(NamedTuple):
    """The outcome of one trial, as arrays whose first axis is the seed."""

    regret: np.ndarray  # cumulative, at the end of the run
    final: np.ndarray  # the last policy's value
    shortfall: np.ndarray  # how much worse that is than the baseline's
    growth: np.ndarray | None = None  # [seed, point]: a continuing run's regret at its `slope_columns`
    blocks: np.ndarray | None = None  # a backtest's `time_blocks`, which stand in for its seeds
    measures: Mapping[str, np.ndarray] = {}  # as in `exobench.Run`


def scores(values: np.ndarray, scenario: ScenarioRecord, final: np.ndarray | None = None) -> Scores:
    """Reduce a trial's curves to a few numbers for each seed.

    Args:
        values: The value of each episode or update, `[seed, column]`.
        scenario: The scenario that the trial ran on.
        final: The value of each seed's last policy, if the last column of `values` is not that.

    Returns:
        Each seed's cumulative regret, final value and final shortfall. They are signed, unless the scenario
        measures the exact gap to the optimum.
    """
    curves = regret_curves(values, scenario)
    final = (values[:, -1] if final is None else final[: len(values)]).copy()
    has_slope = scenario.periods is not None and not scenario.is_backtest
    growth = curves[:, slope_columns(scenario)] if has_slope else None
    return Scores(
        curves[:, -1].copy(),
        final,
        shortfall(final, scenario),
        growth,
        time_blocks(curves) if scenario.is_backtest else None,
    )


def time_blocks(curves: np.ndarray) -> np.ndarray:
    """Turn a backtest's cumulative regret `curves[seed, update]` into samples for an interval (batch means).

    Seeds replay the same data, so they say nothing about other data. Each sample is instead the mean
    regret of
    one block of time, scaled up to the whole run. A run that is too short for blocks gives one sample.
    """
    totals = np.append(0, curves.mean(axis=0))
    blocks = TIME_BLOCKS if len(totals) > TIME_BLOCKS else 1
    return blocks * np.diff(
        np.interp(np.linspace(0, len(totals) - 1, blocks + 1), range(len(totals)), totals)
    )


def trial_scores(arrays: Mapping[str, np.ndarray], seeds: int, scenario: ScenarioRecord) -> Scores:
    """Return the `scores` of the first `seeds` seeds in the `arrays` of a trial's file, on `scenario`."""
    measures = {
        name.removeprefix(MEASURES): arrays[name][:seeds] for name in arrays if name.startswith(MEASURES)
    }
    return scores(arrays["values"][:seeds], scenario, arrays.get("final"))._replace(measures=measures)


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


def band(samples: np.ndarray, is_signed: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Compute a 95% interval for a mean regret or gap.

    If it can be negative, this is Student's interval. Otherwise it is Student's interval for the logarithm of
    the mean, cut to the range of the samples, so that it never holds an impossible value.

    Args:
        samples: One sample for each seed, along the first axis.
        is_signed: Whether the quantity can be negative.

    Returns:
        The lower and the upper ends, each with the shape of one sample.
    """
    mean = samples.mean(axis=0)
    if is_signed:
        return mean - margin(samples), mean + margin(samples)
    factor = np.exp(margin(samples) / np.where(mean > 0, mean, 1))
    return np.maximum(mean / factor, samples.min(axis=0)), np.minimum(mean * factor, samples.max(axis=0))


def jackknife_means(samples: np.ndarray) -> np.ndarray:
    """Return the mean of `samples` over all seeds (the first axis), and then with each seed left out."""
    left_out = (samples.sum(axis=0) - samples) / (len(samples) - 1) if len(samples) > 1 else []
    return np.array([samples.mean(axis=0), *left_out])


def jackknife(estimates: np.ndarray) -> tuple[float, float, float] | tuple[None, None, None]:
    """Compute a 95% interval for a function of means over seeds. For a plain mean it is Student's.

    The logarithm of a mean of few seeds is biased, so the interval covers the estimate both with and without
    the jackknife's correction.

    Args:
        estimates: The function's value at each of the `jackknife_means`.

    Returns:
        The two ends, and the p-value for a true value of 0. One seed gives none of them.
    """
    from_all = estimates[0]
    left_out = estimates[1:]
    if len(left_out) < 2:
        return None, None, None
    pseudo_values = from_all + (len(left_out) - 1) * (from_all - left_out)
    least, most = sorted([from_all, pseudo_values.mean()])
    error = float(standard_error(pseudo_values))
    half_width, p_value = student_test(np.clip(0, least, most), error, len(left_out) - 1)
    return float(least - half_width), float(most + half_width), p_value


def slope_columns(scenario: ScenarioRecord) -> np.ndarray:
    """Return the updates of `scenario` at which the slope is fitted. They are evenly spaced on a log axis."""
    updates = np.geomspace(max(1, SLOPE_FROM * scenario.episodes), scenario.episodes, SLOPE_POINTS)
    return np.unique(updates.round().astype(int)) - 1


def _slope(growth: np.ndarray | None, scenario: ScenarioRecord) -> dict[str, float | None]:
    """The least-squares slope of log mean regret against log periods. It needs a positive regret."""
    if growth is None or growth.shape[1] < 3:
        return {}
    means = jackknife_means(growth)
    if (means <= 0).any():
        return {}
    periods = column_lengths(scenario, scenario.episodes).cumsum()[slope_columns(scenario)]
    slopes = np.polyfit(np.log(periods), np.log(means).T, 1)[0]
    low, high, _ = jackknife(slopes)
    return {"slope": float(slopes[0]), "slope_low": low, "slope_high": high}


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
    average = scores.measures.get("average")
    fill_rate = scores.measures.get("fill_rate")
    over_seeds = Estimate(
        seeds=len(scores.final),
        final_mean=scores.final[0] + (scores.final - scores.final[0]).mean(),
        final_se=float(standard_error(scores.final)) if several else None,
        gap_percent=gap_percent(scores.shortfall.mean(), scenario),
        regret_mean=scores.regret.mean(),
        regret_se=float(standard_error(scores.regret)) if several else None,
        final_median=float(np.median(scores.final)),
        regret_median=float(np.median(scores.regret)),
        dominant_seeds=dominant_seeds(scores.regret),
        average_mean=None if average is None else float(average.mean()),
        average_se=float(standard_error(average)) if average is not None and several else None,
        fill_rate=None if fill_rate is None else float(fill_rate.mean()),
        drifting_seeds=int(np.sum(scores.measures.get("drifts", 0))),
        **_slope(scores.growth, scenario),
    )
    if scores.blocks is None:
        return over_seeds
    # The errors of a backtest are those of its difference from the baseline, over blocks of time.
    error = float(standard_error(scores.blocks)) if len(scores.blocks) > 1 else None
    each_period = None if error is None else error / scenario.length
    errors = {"regret_se": error, "final_se": each_period, "average_se": each_period, "dominant_seeds": 0}
    return over_seeds.model_copy(update=errors)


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
