"""The costs of a policy's differences from the optimal one add up to its gap."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench.tabular import differences
from tests.core.problems import plain


@settings(max_examples=15)
@given(plain.perishables(horizon=3), st.integers(0, 99))
def test_the_costs_add_up_to_the_gap(terms, seed):
    scenario = exobench.perishable(**terms, max_order=2)
    policy = np.random.default_rng(seed).integers(3, size=(3, 1, scenario.model.n_states))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(differences, "MOST_KEPT", 10_000)
        costs = differences.costliest_differences(scenario, policy)[:, -1]
    assert costs.sum() == pytest.approx(
        exobench.evaluate(scenario, policy) - exobench.solve(scenario).value, abs=1e-7
    )
    assert (np.diff(costs) <= 0).all()


def test_a_newsvendor_by_hand():
    # Ordering 0 loses 4 x 0.5, and ordering 1 costs 1 x 0.5.
    scenario = exobench.inventory(horizon=1, holding_cost=1, lost_sales_cost=4, demand=[0.5, 0.5])
    rows = differences.costliest_differences(scenario, np.zeros((1, 1, scenario.model.n_states), int))
    assert rows.tolist() == [[0, scenario.model.start, 0, 1, 1, 1.5]]
