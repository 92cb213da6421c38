"""Each way to state a law, by hand, and what is said about a wrong one."""

import numpy as np
import pytest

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
        (laws.probabilities([0.3333333] * 3), [1, 1, 1]),
        (laws.empirical([3, 0, 3, 1]), [1, 1, 0, 2]),
        (laws.empirical(np.array([4, 5, 14, 15]), unit=10), [1, 2, 1]),
    ],
)
def test_plain_laws(law, weights):
    assert law.table.ravel() == pytest.approx(np.array(weights) / sum(weights), abs=1e-12)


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
