"""The standard distributions of a count, such as demand. Each function returns a `Law`."""

from collections.abc import Callable, Sequence

import numpy as np

from exobench import distributions
from exobench.errors import InputError, require_amount, require_count, require_list
from exobench.laws.law import NEGLIGIBLE, Law, probabilities
from exobench.limits import MAX_EXOGENOUS, TooLarge, check_exogenous


def poisson(mean: float, max: int | None = None) -> Law:
    """The Poisson distribution.

    Args:
        mean: Its mean.
        max: The largest value. The law is cut off there and renormalised. Without it, the law ends where
            its tail is negligible, and the last value stands for that tail.
    """
    require_amount("the poisson mean", mean)
    common = mean if max is None else 0  # renormalising takes it out
    return _counts(mean, max, lambda support: distributions.poisson_logs(mean, support) - common)


def geometric(mean: float, max: int | None = None) -> Law:
    """The geometric distribution on 0, 1, 2 and so on.

    Args:
        mean: Its mean.
        max: The largest value, as for `poisson`.
    """
    require_amount("the geometric mean", mean)
    if max is None:
        return _counts(mean, max, lambda support: distributions.negative_binomial_logs(mean, 1, support))
    weights = (mean / (1 + mean)) ** _support(max)
    return probabilities(weights / weights.sum())


def negative_binomial(mean: float, cv: float, max: int | None = None) -> Law:
    """The negative binomial distribution, which is more spread out than the Poisson.

    Args:
        mean: Its mean.
        cv: Its coefficient of variation: the standard deviation divided by the mean.
        max: The largest value, as for `poisson`.
    """
    require_amount("the negative_binomial mean", mean)
    _require_cv(cv)
    excess = mean * cv**2 - 1  # of the variance over a Poisson's, as a share
    if mean > 0 and excess < 1e-6:
        raise InputError(
            f"cv is {cv}, but a negative binomial with mean {mean} needs more than {mean**-0.5:.6g}. "
            "For less spread, use poisson or gamma."
        )
    return _counts(
        mean, max, lambda support: distributions.negative_binomial_logs(mean, mean / excess, support)
    )


def gamma(mean: float, cv: float, max: int | None = None) -> Law:
    """The distribution of a gamma variable that is rounded to the nearest whole number.

    Args:
        mean: The mean of the gamma variable.
        cv: Its coefficient of variation: the standard deviation divided by the mean.
        max: The largest value, as for `poisson`.
    """
    require_amount("the gamma mean", mean)
    _require_cv(cv)
    return _counts(mean, max, lambda support: distributions.rounded_gamma_logs(mean, cv**-2, support))


def uniform(low: int, high: int) -> Law:
    """The uniform distribution on the whole numbers from `low` to `high`, both included."""
    require_count("the uniform law's low", low)
    require_count("the uniform law's high", high, least=low)
    check_exogenous(high + 1)
    return probabilities((np.arange(high + 1) >= low) / (high - low + 1))


def empirical(records: Sequence[int], unit: int = 1) -> Law:
    """The empirical distribution: the frequencies of recorded demands.

    Args:
        records: The demand in each period, in items.
        unit: The items in a pack. Each record is rounded to the nearest pack, and x counts packs.
    """
    require_count("unit", unit, least=1)
    require_list("records", records)
    if len(records) == 0:
        raise InputError("there are no records. Give at least one.")
    for record in set(records):
        require_count("a record", record)
    packs = [(2 * int(record) + unit) // (2 * unit) for record in records]
    check_exogenous(max(packs) + 1)
    return Law(probabilities(np.bincount(packs) / len(packs)).table, unit=unit)


def cut_warning(law: Law, mean: float) -> str:
    """A warning if `max` has cut the mean of `law` well below the `mean` that was asked for, or else ""."""
    kept = float(law.table.ravel() @ np.arange(law.size))
    if law.open_ended or kept >= 0.98 * mean:
        return ""
    return f"with max {law.size - 1} the mean is {kept:.3g}, not {mean:g}. Raise max, or leave it out."


def _require_cv(cv: float) -> None:
    require_amount("cv", cv)
    if not 0.01 <= cv <= 100:
        raise InputError(f"cv is {cv}, but must be from 0.01 to 100: the standard deviation over the mean.")


def _support(largest: int) -> np.ndarray:
    require_count("max", largest)
    check_exogenous(largest + 1)
    return np.arange(largest + 1)


def _counts(mean: float, largest: int | None, log_chances: Callable[[np.ndarray], np.ndarray]) -> Law:
    """A law on all of 0, 1, ...: cut at `largest`, or else with a negligible tail on its last value."""
    if mean == 0:
        return probabilities(_support(0 if largest is None else largest) == 0)
    if largest is not None:
        logs = log_chances(_support(largest))
        weights = np.exp(logs - logs.max())
        return probabilities(weights / weights.sum())
    for size in (MAX_EXOGENOUS // 32, MAX_EXOGENOUS):  # most laws are short
        chances = np.exp(log_chances(np.arange(size)))
        covered = chances.cumsum() >= 1 - NEGLIGIBLE
        if covered.any():
            before_last = chances[: covered.argmax()]
            return Law(probabilities([*before_last, 1 - before_last.sum()]).table, open_ended=True)
    raise TooLarge(
        f"too large for memory: with a mean of {mean:g} the law has more values than the limit, "
        f"{MAX_EXOGENOUS:,}. Count in larger units, or give max."
    )
