"""The forecasts behind `forecast`: a bank of Kalman filters, weighted by how well each has predicted.

Each filter is a dynamic linear model (West and Harrison 1997) of the square root of demand, whose noise is
of about the same size at any level. It has a level that drifts, and may have a term for each weekday and a
coefficient for each feature. The filters differ in how fast the level drifts, in how fast the size of the
noise changes, and in which terms they have. A sell-out counts as a censored observation (the Tobit model).
"""

import math
from itertools import product

import numpy as np

OFFSET = 3 / 8  # added to demand under the root, which evens out the noise of small counts (Anscombe)
RATES = np.array([0, 0.03, 0.1, 0.2, 0.35, 0.5, 0.7, 0.85, 0.98])  # of smoothing, in the long run
NOISE_MEMORIES = (0.85, 0.995)  # by which past squared errors are discounted in each period
EVIDENCE_MEMORY = 0.99  # the same, for the log probabilities that weigh the filters
SEASON_VARIANCE = 0.5  # the prior variance of a weekday's term, as a multiple of the noise's
FEATURE_VARIANCE = 0.03  # the same, for the coefficient of a standardised feature
UNKNOWN = 100.0  # the same, for the first level
FIRST_NOISE = (
    0.5  # the guess at the noise's standard deviation: that of a Poisson law, or a fifth of the level
)
KEPT_ERRORS = 400
NORMAL_ERRORS = 10  # futures draw a normal error, and not a past one, as often as if so many had been seen

_erfc = np.vectorize(math.erfc, otypes=[float])


class DemandModel:
    """Forecasts one series.

    Args:
        seasons: The number of seasonal terms, such as 7 weekdays. It may be 0.
        features: The number of features.
        rng: Draws the futures.

    A *regressor* holds a 1 for the level, then a 1 at the period's season, and then the features.
    """

    def __init__(self, seasons: int, features: int, rng: np.random.Generator) -> None:
        self._rng = rng
        kinds = product(RATES, NOISE_MEMORIES, {0, min(seasons, 1)}, {0, min(features, 1)})
        rate, self._memory, has_seasons, has_features = np.array(sorted(kinds)).T
        self._drift = rate**2 / (1 - rate)  # the variance of the level's step that gives this rate
        variances = np.column_stack(
            [np.full(len(rate), UNKNOWN)]
            + [SEASON_VARIANCE * has_seasons] * seasons
            + [FEATURE_VARIANCE * has_features] * features
        )
        self._means = np.zeros_like(variances)  # [filter, term]
        self._covariances = variances[:, :, None] * np.eye(variances.shape[1])  # in units of the noise
        self._noise = np.full(len(rate), FIRST_NOISE**2)  # [filter]: the noise's variance
        self._noise_weight = np.ones(len(rate))  # the observations that this rests on
        self._evidence = np.zeros(len(rate))
        self._errors = np.zeros(KEPT_ERRORS)  # the latest ones of the weighted forecast, standardised
        self._seen = 0
        self._is_started = False
        self._means[:, 0] = math.sqrt(1 + OFFSET)

    def _weights(self) -> np.ndarray:
        weights = np.exp(self._evidence - self._evidence.max())
        return weights / weights.sum()

    def _predict(self, regressor: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each filter's mean, its variance in units of the noise, and the terms' covariance with it."""
        along = np.einsum("fij,j->fi", self._covariances, regressor)
        return np.einsum("fi,i->f", self._means, regressor), 1 + np.einsum("fi,i->f", along, regressor), along

    def observe(self, regressor: np.ndarray, demand: float, is_censored: bool) -> None:
        """Take in one period with this `regressor`. If it `is_censored`, demand was `demand` or more."""
        if is_censored and demand <= 0:  # an empty shelf shows nothing
            self._covariances[:, 0, 0] += self._drift * self._is_started
            return
        root = math.sqrt(max(demand - 0.5 * is_censored, 0) + OFFSET)
        if not self._is_started:
            self._is_started = True
            self._means[:, 0] = root
            self._noise[:] = max(FIRST_NOISE, root / 5) ** 2
        mean, factor, along = self._predict(regressor)
        spread = np.sqrt(self._noise * factor)
        score = (root - mean) / spread
        weights = self._weights()
        if is_censored:
            score = np.minimum(score, 8)
            chance = _erfc(score / math.sqrt(2)) / 2
            error = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi) / chance  # its mean, given the sell-out
            square = 1 + score * error
            information = error * (error - score)
            log_chance = np.log(chance)
        else:
            error = score
            square = score**2
            information = np.ones_like(score)
            freedom = self._noise_weight + 2  # of Student's t, whose constant is approximated
            log_chance = -(freedom + 1) / 2 * np.log1p(square / freedom) - np.log(spread) - 1 / (4 * freedom)
        self._keep_error(float(weights @ score), is_censored)
        self._evidence = EVIDENCE_MEMORY * self._evidence + log_chance
        gain = along / factor[:, None]
        self._means += gain * (error * spread)[:, None]
        self._covariances -= information[:, None, None] * gain[:, :, None] * along[:, None, :]
        self._covariances[:, 0, 0] += self._drift
        counted = factor < UNKNOWN / 2  # the first error says nothing about the noise
        self._noise_weight = self._memory * self._noise_weight + counted
        self._noise *= 1 + counted * (square - 1) / self._noise_weight
        np.maximum(self._noise, 1e-6, out=self._noise)

    def _keep_error(self, score: float, is_censored: bool) -> None:
        if is_censored:  # a normal error that is at least as large, or a little more if that is rare
            drawn = self._rng.standard_normal(32)
            score = next(iter(drawn[drawn >= score]), score + 0.3)
        self._errors[self._seen % KEPT_ERRORS] = score
        self._seen += 1

    def futures(self, regressors: np.ndarray, count: int) -> np.ndarray:
        """Draw `count` futures `[period, future]` of demand, for the coming `regressors[period, term]`.

        Each follows one filter. An error moves the level, as it would if it were observed.
        """
        rng = self._rng
        chosen = np.searchsorted(self._weights().cumsum()[:-1], (np.arange(count) + 0.5) / count)
        _, factor, along = self._predict(regressors[0])
        spread = np.sqrt(self._noise * np.minimum(factor, UNKNOWN / 10))[chosen]
        kept = min(self._seen, KEPT_ERRORS)
        places = rng.integers(kept + NORMAL_ERRORS, size=(len(regressors), count))
        # Past errors give only the shape. Their mean is in the level already, and their size in the noise.
        past = self._errors[:kept] - self._errors.sum() / max(kept, 1)
        past /= math.sqrt((np.square(past).sum() + 1) / (kept + 1))
        errors = np.append(past, 0)[np.minimum(places, kept)]
        is_normal = places >= kept
        errors[is_normal] = rng.standard_normal(is_normal.sum())
        errors *= spread
        moves = (along[:, 0] / factor)[chosen] * (errors.cumsum(axis=0) - errors)
        roots = np.einsum("fi,pi->pf", self._means, regressors)[:, chosen] + errors + moves
        return np.maximum(np.maximum(roots, 0) ** 2 - OFFSET, 0)
