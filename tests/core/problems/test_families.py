"""Each family against its rules in plain Python, and what is said about bad terms."""

import dataclasses
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import InputError, describe, laws, solve
from exobench.capabilities import Sales, StockLevels
from exobench.problems import PROBLEMS, SCENARIOS
from exobench.problems.shared.pipeline import Pipeline
from exobench.tabular.exact import random_value, stationary_value
from exobench.tabular.references import best_references
from tests.core.driving import shop
from tests.core.problems import plain


def changed(name, **changes):
    arguments = SCENARIOS[name] | changes
    return PROBLEMS[arguments.pop("problem")](**arguments)


@pytest.mark.parametrize(
    ("family", "problems", "optimum"),
    [
        ("inventory", plain.inventories(horizon=3), plain.inventory_optimum),
        ("perishable", plain.perishables(), plain.perishable_optimum),
        ("dual-sourcing", plain.dual_sources(horizon=3), plain.dual_sourcing_optimum),
        ("storage", plain.batteries(), plain.storage_optimum),
    ],
)
@given(data=st.data())
def test_the_optimum_with_default_caps_is_that_of_the_plain_rules_with_none(family, problems, optimum, data):
    terms = data.draw(problems)
    assert solve(PROBLEMS[family](**terms)).value == pytest.approx(optimum(**terms), abs=1e-9)


@settings(max_examples=15)
@given(plain.inventories(kinds=["steady", "markov"]))
def test_default_caps_cost_nothing_in_the_long_run(terms):
    terms = {key: value for key, value in terms.items() if not key.startswith("max_")}
    scenario = exobench.inventory(**terms | {"lead_time": min(terms["lead_time"], 1)})
    wider = {name: cap + 4 for name, cap in scenario.notes.items()}
    roomy = exobench.inventory(**terms | wider | {"lead_time": scenario.model.lead_time})
    assert solve(scenario, discount=0.95).value == pytest.approx(solve(roomy, discount=0.95).value, rel=1e-5)


def test_default_caps_allow_for_a_supplier_that_barely_keeps_up():
    terms = {"horizon": 1, "holding_cost": 1, "backorder_cost": 9, "demand": laws.poisson(3), "max_order": 4}
    roomy = exobench.inventory(**terms, max_position=150, max_backorder=150)
    expected = solve(roomy, average=True).value
    assert solve(exobench.inventory(**terms), average=True).value == pytest.approx(expected, rel=1e-5)


@given(*[st.integers(0, 3)] * 4, st.none() | st.integers(0, 6), st.booleans())
def test_states_are_counted_before_they_are_built(lead_time, order, kept, owed, position, compact):
    caps = {"max_order": order, "max_inventory": kept, "max_backorder": owed, "max_position": position}
    pipeline = Pipeline(lead_time=lead_time, compact=compact, **caps)
    assert pipeline.count_states() == len(pipeline.states) == len(np.unique(pipeline.states, axis=0))


@pytest.mark.parametrize("lead_time", [1, 2])
def test_a_compact_state_changes_no_value(lead_time):
    full, compact = (shop([0.2, 0.5, 0.3], lead_time=lead_time, compact=each) for each in (None, True))
    assert (full.model.n_states, compact.model.n_states) == (3 * 3**lead_time, 5 * 3 ** (lead_time - 1))
    for key in ("optimal", "random", "best_base_stock", "best_capped_base_stock", "best_constant_order"):
        assert describe(compact)[key] == pytest.approx(describe(full)[key])


def test_a_wide_demand_with_a_lead_time_needs_no_packs():
    scenario = shop(laws.uniform(0, 93), lead_time=2)
    assert scenario.model.tables.shape == (187 * 94, 94, 94)
    assert scenario.notes == {"max_order": 93, "max_inventory": 93}


def test_new_costs_and_caps_are_per_item_where_demand_is_in_packs():
    def optimum(demand):
        costs = {"lost_sales_cost": None, "backorder_cost": 9, "unit_cost": 2, "fixed_cost": 7, "salvage": 1}
        return solve(shop(demand, initial_stock=5, max_position=10, max_order=10, **costs)).value

    assert optimum(laws.empirical([0, 5, 5], unit=5)) == pytest.approx(optimum(laws.empirical([0, 5, 5])))


def test_heuristics_by_hand():
    # A demand of 2 a stage. Ordering 6 every third stage costs 9 + 4 + 2; 4 or 8 cost 11 / 2 and 21 / 4.
    best = best_references(shop([0, 0, 1], lost_sales_cost=9, fixed_cost=9), average=True)
    assert best["best_s_S"] == (pytest.approx(5), {"level": 6, "reorder_point": 0})
    assert best["best_base_stock"] == (pytest.approx(9), {"level": 2})
    # The first demand is lost. An order of 1 then loses one more in each of two stages.
    late = shop([0, 0, 1], lead_time=1)
    assert stationary_value(late, late.references["best_constant_order"].actions(order=1)) == 4 * (2 + 1 + 1)
    # Prices alternate from 1: buy, and sell at 5 for half.
    flip = laws.markov([[0, 1], [1, 0]], first=[0, 1])
    battery = PROBLEMS["storage"](
        horizon=4, capacity=1, prices=[1, 5], price_law=flip, efficiency=0.5, initial_price=1
    )
    assert best_references(battery)["best_thresholds"] == (2 * (2.5 - 1), {"buy_below": 5, "sell_from": 5})


@pytest.mark.parametrize("name", ["lost-sales-1", "inventory-lumpy", "perishable-lifo", "perishable-week"])
def test_censored_rewards_show_sales_and_nothing_more(name):
    model = exobench.scenario(name).model
    demand, allowed = np.arange(model.n_exogenous), model.allowed
    seen = exobench.scenario(name, "censored").seen_model.reward[allowed]
    assert seen == pytest.approx(model.reward[allowed] + model.lost_sales_cost * demand)
    sales = np.minimum(model.available[allowed][:, None], demand)
    assert (np.take_along_axis(seen, sales, axis=1) == seen).all()


def test_backorders_have_stock_levels_but_no_sales():
    scenario = exobench.scenario("backorder-small")
    assert isinstance(scenario.model, StockLevels) and not isinstance(scenario.model, Sales)
    with pytest.raises(InputError, match="needs a problem with lost sales"):
        dataclasses.replace(scenario, feedback="censored")


# States, actions and values of x, and the value of chance, which any change to the caps would move.
NAMED = {
    "one-flight": (11, 8, 3, 20579.623),
    "multi-secretary-5": (4, 16, 4, 1.3657799),
    "multi-secretary-10": (7, 16, 4, 3.2844267),
    "multi-secretary-100": (61, 16, 4, 32.287162),
    "dual-sourcing-2": (75, 25, 5, 2171.2801),
    "dual-sourcing-4": (2250, 25, 5, 4422.7273),
    "dual-sourcing-season": (133, 49, 7, 329.48844),
    "inventory-lumpy": (20, 20, 50, 122.37793),
    "lost-sales-1": (22, 14, 23, 87.533682),
    "lost-sales-2": (315, 14, 23, 442.36011),
    "backorder-small": (40, 40, 18, 156.03561),
    "backorder-seasonal": (54, 54, 25, 136.20488),
    "backorder-batch": (113, 113, 33, 2215.6856),
    "backorder-peak": (359, 359, 109, 921.62648),
    "perishable-fifo": (121, 11, 28, 295.85528),
    "perishable-lifo": (121, 11, 28, 312.35811),
    "perishable-week": (81, 9, 25, 197.88235),
    "perishable-markov": (49, 7, 6, 154.98876),
    "storage-markov": (25, 3, 5, -67.744866),
    "storage-day": (25, 3, 5, -61.353727),
    "storage-large": (441, 9, 21, -580.02475),
}


@pytest.mark.parametrize("name", NAMED)
def test_a_named_scenario_does_not_change(name):
    scenario = exobench.scenario(name)
    assert (*scenario.model.tables.shape, random_value(scenario)) == pytest.approx(NAMED[name])


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("lost-sales-1", {"backorder_cost": 1}, "lost_sales_cost or backorder_cost must be given"),
        ("lost-sales-1", {"lost_sales_cost": None}, "lost_sales_cost or backorder_cost must be given"),
        ("lost-sales-1", {"max_backorder": 3}, "max_backorder is given, but sales are lost"),
        ("lost-sales-1", {"fixed_cost": -1}, "fixed_cost is -1"),
        ("lost-sales-1", {"initial_stock": 9, "max_position": 8}, "initial_stock is above max_position"),
        ("lost-sales-1", {"salvage": 2}, "no amount of stock is too much. Give max_position"),
        ("lost-sales-1", {"salvage": 1, "compact": True}, "salvage is for stock on hand"),
        ("backorder-small", {"holding_cost": 0}, "no amount of stock is too much"),
        ("perishable-fifo", {"issue": "lilo"}, "unknown issue 'lilo'. Did you mean 'lifo'"),
        ("perishable-fifo", {"shelf_life": 0}, "shelf_life is 0"),
        ("perishable-fifo", {"waste_cost": None}, "waste_cost is None"),
        ("dual-sourcing-2", {"lead_time": 0}, "lead_time is 0, but must be a whole number, 1 or more"),
        ("dual-sourcing-2", {"demand": laws.by_action([[1], [1]])}, "does not depend on the action"),
        ("storage-day", {"prices": [1, 2]}, "there are 2 prices, but price_law covers 5"),
        ("storage-day", {"prices": [1, 2, 2, 3, 4]}, "each above the last"),
        ("storage-day", {"efficiency": 90}, "efficiency is 90, but must be a share"),
        ("storage-day", {"initial_charge": 5}, "at most the capacity, 4"),
        ("storage-day", {"initial_price": 11}, "must be one of the prices"),
    ],
)
def test_bad_terms_are_explained(name, changes, message):
    with pytest.raises(InputError, match=message):
        changed(name, **changes)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("lost-sales-4", {"lead_time": 9}),
        ("lost-sales-1", {"max_position": 10**12}),
        ("backorder-small", {"fixed_cost": 1e300}),
        ("backorder-small", {"unit_cost": 1e6}),
        ("perishable-5", {"shelf_life": 6}),
        ("perishable-5", {"lead_time": 10**9}),
        ("dual-sourcing-4", {"lead_time": 12}),
        ("storage-day", {"capacity": 10**9}),
    ],
)
def test_a_problem_too_large_is_refused_before_it_is_built(name, changes):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"too large for memory.*the limit is"):
            changed(name, **changes, tables=True)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()
