"""The search for a heuristic's parameters, against trying them all."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import laws
from exobench.problems import PROBLEMS
from exobench.tabular.references import best_references, climb, values_on_grid
from tests.core.driving import shop
from tests.core.problems import plain

STEPS = st.lists(st.integers(1, 3), max_size=20)
FLAT = st.integers(0, 12)


@settings(max_examples=300)
@given(rises=STEPS, top=FLAT, falls=STEPS, after=FLAT, data=st.data())
def test_climbing_finds_the_first_peak_from_anywhere(rises, top, falls, after, data):
    rewards = np.cumsum([0, *rises, *[0] * top, *np.negative(falls), *[0] * after])
    start = data.draw(st.integers(0, len(rewards) - 1))
    assert climb(rewards.item, len(rewards), start, tie=0) == rewards.argmax()


def test_climbing_tries_few_points():
    tried = []
    assert climb(lambda index: tried.append(index) or -abs(index - 700), 1000, 0, tie=0) == 700
    assert len(set(tried)) == len(tried) < 35


def assert_finds_the_best(scenario, **criterion):
    for name, best in best_references(scenario, **criterion).items():
        reference = scenario.references[name]
        rewards = scenario.model.reported(values_on_grid(scenario, reference, **criterion))
        if reference.extra_grid:
            extra = values_on_grid(scenario, reference._replace(grid=reference.extra_grid), **criterion)
            rewards = np.append(rewards, scenario.model.reported(extra))
        assert scenario.model.reported(best.value) == pytest.approx(rewards.max(), rel=1e-6), name
        if reference.values:
            continue
        point = {key: [value] for key, value in best.parameters.items()}
        assert values_on_grid(scenario, reference._replace(grid=point), **criterion) == [best.value]


@pytest.mark.parametrize("criterion", [{}, {"average": True}, {"discount": 0.9}])
def test_the_search_finds_the_best_under_each_criterion(criterion):
    demand, small = laws.poisson(1.5, max=4), {"max_order": 2, "max_position": 6, "max_backorder": 3}
    sources = {"holding_cost": 1, "backorder_cost": 19, "expedite_cost": 4, "lead_time": 2}
    for scenario in [
        shop(demand, horizon=8, lead_time=2, lost_sales_cost=9),
        shop(demand, horizon=8, fixed_cost=9, max_position=10),
        PROBLEMS["dual-sourcing"](horizon=8, demand=demand, **sources, **small),
        exobench.scenario("storage-markov"),
    ]:
        assert_finds_the_best(scenario, **criterion)


def test_never_ordering_does_not_hide_a_better_batch():
    costs = {
        "holding_cost": 0.5,
        "lost_sales_cost": None,
        "backorder_cost": 30,
        "unit_cost": 8,
        "fixed_cost": 2,
    }
    assert_finds_the_best(shop([2 / 3, 1 / 3], horizon=6, lead_time=2, initial_stock=2, max_order=2, **costs))


@settings(max_examples=12)
@given(plain.inventories(horizon=6))
def test_the_search_finds_the_best_on_any_inventory(terms):
    small = {"max_position": 7} | ({"max_backorder": 5} if "backorder_cost" in terms else {})
    assert_finds_the_best(exobench.inventory(**small | terms))
