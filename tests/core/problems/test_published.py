"""The small instances of docs/studies/published.md, against published or recomputed figures."""

import numpy as np
import pytest

import exobench
from benchmarks import published
from benchmarks.published import average, best, changed, lost_sales
from exobench import laws


def geometric_base_stock(level, lost_sales_cost):
    """At lead time 1, with no cut in demand. The next shelf is the level less the sales."""
    shelves, chain = np.arange(level + 1), np.zeros((level + 1, level + 1))
    for shelf in shelves:
        chain[shelf, level - shelves[:shelf]] = (5 / 6) ** shelves[:shelf] / 6
        chain[shelf, level - shelf] += (5 / 6) ** shelf
    lost = 5 * (5 / 6) ** shelves
    return np.linalg.matrix_power(chain, 4096)[0] @ (lost_sales_cost * lost + shelves - 5 + lost)


@pytest.mark.parametrize("lead_time", [1, 2])
@pytest.mark.parametrize(("law", "cost"), published.ZIPKIN)
def test_zipkins_lost_sales(law, cost, lead_time):
    shop = lost_sales(law, cost, lead_time)
    optimum, base_stock = published.ZIPKIN[law, cost][lead_time - 1]
    if (law, cost, lead_time) == ("geometric", 39, 1):  # published as 24.00, but it rounds to 24.01
        base_stock = min(geometric_base_stock(level, cost) for level in range(60))
        assert base_stock == pytest.approx(24.0066, abs=1e-4)
    assert (average(shop), best(shop, "best_base_stock")[0]) == pytest.approx(
        (optimum, base_stock), abs=0.006
    )


@pytest.mark.parametrize(("law", "cost"), published.CAPPED)
def test_capped_base_stock(law, cost):
    value, parameters = best(lost_sales(law, cost, 2), "best_capped_base_stock")
    ours = value, parameters["level"], parameters["cap"]
    assert ours == pytest.approx(published.CAPPED[law, cost], abs=1e-4)


@pytest.mark.parametrize("mean", published.ZHENG)
def test_zheng_and_federgruens_optimum(mean):
    shop = changed("backorder-batch", demand=laws.poisson(mean))
    assert average(shop) == pytest.approx(published.ZHENG[mean][0], abs=1e-3)


def test_the_best_batches():
    value, parameters = best(exobench.scenario("backorder-batch"), "best_s_S")
    assert (value, parameters["reorder_point"], parameters["level"]) == pytest.approx(
        published.ZHENG[10], abs=1e-3
    )
    shop = lost_sales("poisson", 14, 2, fixed_cost=5)
    assert (average(shop), best(shop, "best_s_S")[0]) == pytest.approx((11.46, 11.62), abs=0.005)


def test_perishables():
    for name in ("perishable-lifo", "perishable-fifo"):
        ours = exobench.solve(exobench.scenario(name), discount=0.99).value
        assert ours == pytest.approx(published.DE_MOOR[name], abs=1e-3)
    assert published.hendrix_profit(3, 15) == pytest.approx(published.HENDRIX[3, 15], abs=0.005)


@pytest.mark.parametrize("cost", published.BOETTCHER)
def test_dual_sourcing(cost):
    ours = [average(changed("dual-sourcing-2", expedite_cost=cost, lead_time=each)) for each in (2, 3, 4)]
    assert ours == pytest.approx(published.BOETTCHER[cost], abs=1e-4)


@pytest.mark.parametrize("name", published.GIJSBRECHTS)
def test_dual_indices(name):
    shop = exobench.scenario("dual-sourcing-2")
    gap = (best(shop, name)[0] - average(shop)) / (average(shop) + 200)
    assert 100 * gap == pytest.approx(published.GIJSBRECHTS[name][0], abs=0.005)


@pytest.mark.parametrize("name", published.OVER_THE_HORIZON)
def test_finite_horizons(name):
    ours = exobench.solve(exobench.scenario(name)).value
    assert ours == pytest.approx(published.OVER_THE_HORIZON[name], rel=2e-7)
