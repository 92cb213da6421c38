"""Logarithms of the chances of `support` = 0, 1, ..., n. They are here because workers have no SciPy."""

from math import lgamma, log, log1p, sqrt

import numpy as np


def poisson_logs(mean: float, support: np.ndarray) -> np.ndarray:
    """Each is too large by `mean`, which for a huge one would drown their differences."""
    return support * log(mean) - np.array([lgamma(value + 1) for value in support])


def negative_binomial_logs(mean: float, successes: float, support: np.ndarray) -> np.ndarray:
    """The failures before so many successes."""
    ratios = (successes + support[:-1]) / support[1:] * (mean / (mean + successes))  # of one to the last
    return np.append(0, np.log(ratios).cumsum()) - successes * log1p(mean / successes)


def rounded_gamma_logs(mean: float, shape: float, support: np.ndarray) -> np.ndarray:
    below = np.array([_log_gamma_below(shape, (value + 0.5) / mean * shape) for value in support.tolist()])
    below = np.maximum.accumulate(below)  # against rounding errors
    with np.errstate(divide="ignore"):
        return below + np.log(-np.expm1(-np.diff(below, prepend=-np.inf)))


def _log_gamma_below(shape: float, x: float) -> float:
    """log P(X < x) at scale 1, where P is the sum over n >= 0 of exp(-x) x^(shape + n) / (shape + n)!"""
    spread = 10 * sqrt(shape) + 40
    if x > shape + spread:
        return 0.0
    later_terms = np.cumprod(x / (shape + np.arange(1, 3 * spread)))
    return shape * log(x) - x - lgamma(shape + 1) + log1p(later_terms.sum())
