"""The estimate of the law that `adaptive` plans on without tables, and in a continuing run.

It has two layers. The first is a posterior over negative binomial laws, which needs few data. The second is
a Dirichlet prior round that law, which lets the data overrule its shape: demand may be lumpy, or have two
peaks. The evidence decides how far the second layer trusts the first.
"""

import math

import numpy as np

from exobench.learners.shared import censored_counts
from exobench.learners.shared.censored_counts import Sample, log_gamma, tail_sums

LEAST_MEAN = 0.1
MEAN_RATIO = 1.06  # between two neighbouring means
# The variance of a law is its mean, plus the square of its mean times one of these. The first is a Poisson.
DISPERSIONS = np.array([1e-4, 0.02, 0.06, 0.15, 0.3, 0.55, 1.0, 2.0, 5.0])
STRENGTHS = (8.0, 64.0, 512.0, 4096.0)  # the pseudo-observations that the second layer may give the first
FLOOR = 1e-7  # the probability that is spread over all values, so that none is ruled out
# Quantiles of the posterior of the mean. The laws between them are mixed into the one that is acted on.
CAUTIOUS = (0.1, 0.45)
HOPEFUL = (0.45, 0.7)
SHARING_ROUNDS = 5


class SmoothEstimate:
    """Estimates a law on the `values[x]`. Where those are not counts from 0, their numbers are used."""

    def __init__(self, values: np.ndarray) -> None:
        is_count = len(values) > 1 and values[0] == 0 and (np.diff(values) > 0).all()
        counts = values / values[1] if is_count else np.arange(len(values), dtype=float)
        steps = math.ceil(math.log(max(counts[-1], 1) * 2 / LEAST_MEAN, MEAN_RATIO))
        means = LEAST_MEAN * MEAN_RATIO ** np.arange(steps + 1)
        successes = 1 / DISPERSIONS[:, None]
        ways = log_gamma(counts + successes) - log_gamma(counts + 1)
        logs = ways + counts * np.log(means[:, None, None] / (means[:, None, None] + successes))
        widths = np.gradient(counts) if len(counts) > 1 else 1
        shapes = np.exp(logs - logs.max(axis=-1, keepdims=True)) * widths
        shapes = shapes / shapes.sum(axis=-1, keepdims=True) + FLOOR / len(counts)
        self._shapes = shapes.reshape(-1, len(counts))  # [shape, x], in order of the mean
        self._log_shapes = np.log(self._shapes)
        self._log_tails = np.log(tail_sums(self._shapes))
        # The chance that the mean passes m falls like 1 / sqrt(m), so the end of the range hardly matters.
        prior = np.repeat(means**2 / (1 + means) ** 2.5, len(DISPERSIONS))
        self._log_prior = np.log(prior / prior.sum())

    def _log_posterior(self, sample: Sample) -> np.ndarray:
        """`[shape]`, not normalised. It avoids BLAS, whose rounding depends on the machine."""
        logs = self._log_prior.copy()
        for table, counts in [(self._log_shapes, sample.exact), (self._log_tails, sample.at_least)]:
            seen = np.flatnonzero(counts)
            logs += np.einsum("sx,x->s", table[:, seen], counts[seen])
        in_sets = np.einsum("sx,nx->sn", self._shapes, sample.sets.astype(float))
        return logs + np.einsum("sn,n->s", np.log(in_sets), sample.set_counts.astype(float))

    def log_evidence(self, sample: Sample) -> float:
        """The log probability that the first layer gives to `sample`."""
        return float(np.logaddexp.reduce(self._log_posterior(sample)))

    def law(self, sample: Sample, band: tuple[float, float] = CAUTIOUS) -> np.ndarray:
        """The law `[x]` to act on, given `sample`.

        It mixes only the laws whose mean lies in this `band` of the posterior. The whole mixture would look
        like very variable demand while the mean is unknown. The band is low by default, since a shortage
        ends with the next delivery, while the cost of selling off excess stock grows with its square.
        """
        logs = self._log_posterior(sample)
        weights = np.exp(logs - logs.max()).reshape(-1, len(DISPERSIONS))
        by_mean = weights.sum(axis=1)
        below = np.append(0, by_mean.cumsum()) / by_mean.sum()
        central = np.diff(below.clip(*band))
        weights *= (central / (by_mean + 1e-300))[:, None]
        law = smooth = np.einsum("s,sx->x", weights.ravel() / weights.sum(), self._shapes)
        if len(law) == 1:
            return np.ones(1)
        for _ in range(SHARING_ROUNDS if len(sample.sets) else 1):
            seen = sample.shared_out(law), sample.at_least
            evidence = np.array([censored_counts.log_evidence(each * smooth, *seen) for each in STRENGTHS])
            trust = np.exp(evidence - evidence.max())
            laws = [
                censored_counts.law_from(censored_counts.hazard_masses(each * smooth, *seen))
                for each in STRENGTHS
            ]
            law = np.average(laws, axis=0, weights=trust)
        return law / law.sum()
