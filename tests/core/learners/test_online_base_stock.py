"""A scale at which the search cannot finish a round still runs, but must not win."""

import numpy as np
import pytest

import exobench
from exobench.learners.online_base_stock import OnlineBaseStock

SHOP = exobench.scenario("inventory-5")


@pytest.mark.parametrize(
    ("scale", "unfit"), [(0, False), (1, False), (3.33, False), (3.35, True), (1e5, True)]
)
def test_a_first_round_must_fit_in_the_run(scale, unfit):
    # Each of three points gets scale x 8 ln 500 = 49.72 x scale episodes, rounded up: 166, and then 167.
    assert bool(OnlineBaseStock.unfit(SHOP.model, 500, {"scale": scale})) == unfit


def test_an_unfit_scale_plays_one_fixed_level():
    run = exobench.simulate(SHOP, "online-base-stock", {"scale": 100}, seeds=2)
    np.testing.assert_allclose(run.values, exobench.base_stock_costs(SHOP)[6])  # a quarter of 25
