"""Each way to state a law, by hand, and what is said about a wrong one."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from exobench import InputError, laws
from tests.core.driving import shop

FLIP = laws.markov([[0, 1], [1, 0]], first=[0.3, 0.7])


@pytest.mark.parametrize(
    ("law", "weights"),
    [
        (laws.poisson(2, max=3), [1, 2, 2, 4 / 3]),
        (laws.poisson(0, max=2), [1, 0, 0]),
        (laws.poisson(1000, max=1), [1, 1000]),  # exp(-1000) is 0 in floating point
        (laws.geometric(2, max=2), [9, 6, 4]),
        (laws.geometric(0, max=1), [1, 0]),
        (laws.poisson(0), [1]),
        (laws.gamma(0, cv=1, max=1), [1, 0]),
        (laws.gamma(1, cv=1, max=1), [1 - np.exp(-0.5), np.exp(-0.5) - np.exp(-1.5)]),
        (laws.gamma(1000, cv=0.01, max=1), [0, 1]),
        (laws.negative_binomial(2, cv=1, max=2), [4, 4, 3]),  # two successes, each of chance 1/2
        (laws.uniform(2, 4), [0, 0, 1, 1, 1]),
        (laws.probabilities([0.3333333] * 3), [1, 1, 1]),
        (laws.empirical([3, 0, 3, 1]), [1, 1, 0, 2]),
        (laws.empirical(np.array([4, 5, 14, 15]), unit=10), [1, 2, 1]),
    ],
)
def test_plain_laws(law, weights):
    assert law.table.ravel() == pytest.approx(np.array(weights) / sum(weights), abs=1e-12)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(mean=st.floats(0.2, 30), cv=st.floats(0.01, 1.2))
def test_a_law_with_no_max_is_scipys_with_a_negligible_tail_lumped(mean, cv):
    variance = mean + (cv * mean) ** 2
    for law, distribution in [
        (laws.poisson(mean), stats.poisson(mean).cdf),
        (laws.geometric(mean), stats.geom(1 / (1 + mean), loc=-1).cdf),
        (laws.gamma(mean, cv), stats.gamma(cv**-2, scale=mean * cv**2, loc=-0.5).cdf),
        (laws.negative_binomial(mean, variance**0.5 / mean), stats.nbinom(cv**-2, mean / variance).cdf),
    ]:
        expected = distribution(np.arange(law.size))
        assert law.table.ravel() == pytest.approx(np.diff([0, *expected[:-1], 1]), abs=1e-10)
        assert 1 - expected[-1] < 1.01e-8
        assert (1 - expected[:-1] > 0.99e-8).all()
        assert law.open_ended and laws.stages([law, [1]]).open_ended


def test_a_cut_that_moves_the_mean_is_warned_of():
    assert "with max 5 the mean is 4.71, not 20." in laws.cut_warning(laws.poisson(20, max=5), 20)
    assert "the mean is 0.737, not 2." in laws.cut_warning(laws.geometric(2, max=2), 2)  # (6 + 8) / 19
    for law, mean in [(laws.poisson(5, max=12), 5), (laws.gamma(0.2, cv=1), 0.2), (laws.poisson(0, 3), 0)]:
        assert laws.cut_warning(law, mean) == ""


def test_a_chain_of_order_two_has_the_oldest_value_first():
    repeats_oldest = [[[1, 0], [1, 0]], [[0, 1], [0, 1]]]
    law = laws.markov(repeats_oldest, first=[0.3, 0.7])
    assert law.context.histories(2) == [(), (0,), (1,), (0, 0), (0, 1), (1, 0), (1, 1)]
    assert law.table[0, :, 0, 1].tolist() == [0.7, 0.7, 0.7, 0, 0, 1, 1]


def test_stages_are_padded_to_the_widest():
    assert laws.stages([[1], [0.5, 0.5]]).table[:, 0, 0].tolist() == [[1, 0], [0.5, 0.5]]


def test_a_stage_without_memory_ignores_the_history():
    law = laws.stages([FLIP, [0.9, 0.1]])
    assert law.table[:, :, 0, 1].tolist() == [[0.7, 1, 0], [0.1, 0.1, 0.1]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: laws.probabilities([0.5, 0.4]), "probabilities sum to 0.9, but must sum to 1"),
        (lambda: laws.probabilities([1.5, -0.5]), "holds -0.5"),
        (lambda: laws.probabilities([float("nan"), 1]), "holds nan"),
        (lambda: laws.probabilities(["half", "half"]), "numbers only"),
        (lambda: laws.probabilities([]), "must be a list of probabilities"),
        (lambda: laws.probabilities(1), "must be a list of probabilities"),
        (lambda: laws.probabilities([[1], [1]]), "use `stages`"),
        (lambda: laws.poisson(-1, max=3), "the poisson mean is -1"),
        (lambda: laws.poisson(1, max=2.5), "max is 2.5"),
        (lambda: laws.geometric(float("inf"), max=3), "the geometric mean is inf"),
        (lambda: laws.geometric(1, max=10**12), "too large for memory.*limit is 2,000"),
        (lambda: laws.geometric(500), "too large for memory.*2,000.*give max"),
        (lambda: laws.poisson(1e300), "too large for memory"),
        (lambda: laws.gamma(1e300, cv=1), "too large for memory"),
        (lambda: laws.gamma(4, cv=0), "cv is 0, but must be from 0.01"),
        (lambda: laws.gamma(-4, cv=1), "the gamma mean is -4"),
        (lambda: laws.negative_binomial(4, cv=0.5), "needs more than 0.5. For less spread"),
        (lambda: laws.uniform(3, 2), "high is 2, but must be a whole number, 3 or more"),
        (lambda: laws.uniform(0, 10**12), "too large for memory"),
        (lambda: laws.empirical([]), "no records"),
        (lambda: laws.empirical(5), "records is 5, but must be a list"),
        (lambda: laws.empirical([1, -2]), "a record is -2"),
        (lambda: laws.empirical([1.5]), "a record is 1.5"),
        (lambda: laws.empirical([10**12]), "too large for memory"),
        (lambda: laws.empirical([1], unit=0), "unit is 0"),
        (lambda: laws.markov([[1, 0], [0.5, 0.4]], [1, 0]), "a row of the markov matrix sum to 0.9"),
        (lambda: laws.markov([[1, 0], [1]], [1, 0]), "rows of equal length"),
        (lambda: laws.markov([[1, 0]], [1, 0]), "must be square"),
        (lambda: laws.markov(np.eye(2), [1]), "first must be one plain law on the 2 values"),
        (lambda: laws.markov(np.eye(2), FLIP), "first must be one plain law"),
        (lambda: laws.stages([]), "stages is empty"),
        (lambda: laws.stages(FLIP), "but must be a list"),
        (lambda: laws.stages([laws.stages([[1], [1]])]), "nested"),
        (lambda: laws.stages([FLIP, [0, 0, 1]]), "must cover all 3 values"),
        (lambda: laws.stages([[1], laws.empirical([5], unit=5)]), "different units"),
        (lambda: laws.by_action([laws.stages([[1]] * 2), laws.stages([[1]] * 3)]), "same number of stages"),
        (lambda: shop(laws.stages([[1], [1]])), "covers 2 stages, but the problem has 3"),
        (lambda: shop(laws.by_action([[0, 1]] * 3)), "covers 3 actions, but the problem has 2"),
    ],
)
def test_a_bad_law_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
