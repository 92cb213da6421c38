"""Log probability mass functions of the demand distributions.

SciPy has these too, but learners use them on Ray workers, which need not have SciPy installed.
"""

from math import lgamma, log, log1p, sqrt

import numpy as np


def poisson_logs(mean: float, support: np.ndarray) -> np.ndarray:
    """Unnormalised log probabilities of a Poisson distribution.

    Args:
        mean: The mean, above 0.
        support: The values 0, 1, ..., n.

    Returns:
        log P(X = k) + `mean` for each k, [n + 1]. The constant -`mean` is left out because, for a huge mean,
        it would round away the differences between the values.
    """
    return support * log(mean) - np.array([lgamma(value + 1) for value in support])


def negative_binomial_logs(mean: float, successes: float, support: np.ndarray) -> np.ndarray:
    """Log probabilities of a negative binomial distribution: the failures before a number of successes.

    Args:
        mean: The mean, above 0.
        successes: The number of successes, which need not be whole. The variance is mean + mean^2 / this.
        support: The values 0, 1, ..., n.

    Returns:
        log P(X = k) for each k, [n + 1].
    """
    ratios = (successes + support[:-1]) / support[1:] * (mean / (mean + successes))  # P(k + 1) / P(k)
    return np.append(0, np.log(ratios).cumsum()) - successes * log1p(mean / successes)


def rounded_gamma_logs(mean: float, shape: float, support: np.ndarray) -> np.ndarray:
    """Log probabilities of a gamma variable that is rounded to the nearest whole number.

    Args:
        mean: The mean before rounding, above 0.
        shape: The shape parameter, which is 1 / cv^2 for a coefficient of variation cv.
        support: The values 0, 1, ..., n.

    Returns:
        log P(k - 0.5 <= X < k + 0.5) for each k, [n + 1]. It is -inf where that is too small to compute.
    """
    log_cdf = np.array([_log_gamma_cdf(shape, (value + 0.5) / mean * shape) for value in support.tolist()])
    log_cdf = np.maximum.accumulate(log_cdf)  # rounding errors must not make it decrease
    with np.errstate(divide="ignore"):
        return log_cdf + np.log(-np.expm1(-np.diff(log_cdf, prepend=-np.inf)))


def _log_gamma_cdf(shape: float, x: float) -> float:
    """log P(X < x) for a gamma variable of scale 1.

    The probability is the sum over n >= 0 of exp(-x) x^(shape + n) / Gamma(shape + n + 1).
    """
    spread = 10 * sqrt(shape) + 40  # the tail this far above the mean is below rounding error
    if x > shape + spread:
        return 0.0
    later_terms = np.cumprod(x / (shape + np.arange(1, 3 * spread)))
    return shape * log(x) - x - lgamma(shape + 1) + log1p(later_terms.sum())
