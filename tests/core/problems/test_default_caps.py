"""A default cap either changes no value, or the user is told. Heuristics are really at their best."""

import dataclasses
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import InputError, ResultWarning, describe, inventory, laws, solve
from exobench.problems import PROBLEMS
from exobench.tabular import cap_check, exact
from exobench.tabular.checked import answer
from exobench.tabular.references import best_references, values_on_grid
from tests.core.problems import plain

CRITERIA = [{}, {"average": True}, {"discount": 0.9}]
COIN = {"horizon": 5, "lead_time": 2, "holding_cost": 1, "lost_sales_cost": 39, "demand": [0.5, 0.5]}
DEAR = {"horizon": 10, "holding_cost": 1, "backorder_cost": 2, "unit_cost": 35, "demand": laws.poisson(4)}


def silently(function, *arguments, **keywords):
    with warnings.catch_warnings(action="error", category=ResultWarning):
        return function(*arguments, **keywords)


def test_dual_sourcing_may_fill_its_pipeline_with_one_large_order():
    # Risk the first demand, and order 4: 0.15 * 2 * 495, then 0.1 * (3.4 + 3.4) for holding.
    costs = {"holding_cost": 0.1, "backorder_cost": 495, "expedite_cost": 100}
    scenario = exobench.dual_sourcing(horizon=3, lead_time=1, demand=[0.85, 0, 0.15], **costs)
    assert silently(solve, scenario).value == pytest.approx(149.18)


def test_a_cap_that_forgives_debts_is_named_or_widened():
    # It is best never to buy, which costs 2 * 4 / (1 - 0.9) ** 2.
    with pytest.warns(ResultWarning, match=r"775\.46.* default max_backorder: \d+\. With .* it is 800"):
        solve(inventory(**DEAR), discount=0.9)
    solved = answer(inventory(**DEAR), discount=0.9)
    assert solved.optimum.value == pytest.approx(800, abs=0.01)
    assert "so it was solved with" in solved.warnings[0]
    assert solved.optimum.policy.shape[-1] == solved.scenario.model.n_states


def test_debts_that_grow_for_ever_are_not_given_an_average_in_silence():
    plant = inventory(horizon=2, holding_cost=1, backorder_cost=9, max_order=1, demand=[0, 0.5, 0.5])
    with pytest.warns(ResultWarning, match="default max_backorder.*may change it further"):
        solve(plant, average=True)


def test_free_disposal_is_told_where_it_matters_and_can_be_turned_off():
    with pytest.warns(ResultWarning, match=r"optimum is 0\.75\..* it is 1\.5\..*set free_disposal to false"):
        assert solve(inventory(**COIN), average=True).value == pytest.approx(0.75)
    assert silently(solve, inventory(**COIN, free_disposal=False), average=True).value == pytest.approx(1.5)
    for asked in ({"free_disposal": True}, {"max_inventory": 1}):
        assert silently(solve, inventory(**COIN, **asked), average=True).value == pytest.approx(0.75)
        assert inventory(**COIN, **asked).fingerprint == inventory(**COIN).fingerprint
    assert "warnings" not in silently(describe, inventory(**COIN | {"lead_time": 0}))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"free_disposal": "no"}, "must be true or false"),
        ({"free_disposal": False, "max_inventory": 3}, "but max_inventory discards"),
        ({"free_disposal": True, "unit_cost": 1}, "needs max_inventory"),
    ],
)
def test_free_disposal_that_makes_no_sense_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        inventory(**COIN | changes)


def test_a_scenario_that_was_changed_is_checked_as_it_is_now():
    never = dataclasses.replace(inventory(**COIN), law=[1, 0])
    assert silently(solve, never, discount=0.9).value == pytest.approx(0, abs=1e-9)
    shorter = dataclasses.replace(never.model, horizon=1)
    assert silently(solve, dataclasses.replace(inventory(**COIN), model=shorter)).value == 39 / 2


LONG_RUN_LAWS = {"kinds": ["steady", "markov"]}
PLAIN_LOST_SALES = st.fixed_dictionaries(
    {"horizon": st.just(4), "lead_time": st.integers(0, 2), "demand": plain.demand_laws(4, **LONG_RUN_LAWS)}
    | {"holding_cost": plain.POSITIVE, "lost_sales_cost": plain.POSITIVE}
)


@pytest.mark.parametrize("criterion", CRITERIA, ids=["horizon", "average", "discount"])
@pytest.mark.parametrize(
    ("family", "problems"),
    [
        ("inventory", plain.inventories(**LONG_RUN_LAWS)),
        ("inventory", PLAIN_LOST_SALES),
        ("perishable", plain.perishables(**LONG_RUN_LAWS)),
        ("dual-sourcing", plain.dual_sources(**LONG_RUN_LAWS)),
    ],
    ids=["inventory", "paper", "perishable", "dual-sourcing"],
)
@settings(max_examples=6)
@given(data=st.data())
def test_much_wider_caps_give_the_same_optimum_or_there_is_a_warning(family, problems, criterion, data):
    terms = data.draw(problems)
    if "max_order" in terms and criterion.get("average"):  # debts that barely grow converge too slowly
        terms["max_order"] = max(terms["max_order"], terms["demand"].size)
    if "backorder_cost" in terms or family == "perishable":  # so that much wider tables stay small
        terms["lead_time"] = min(terms["lead_time"], 1)
    scenario = PROBLEMS[family](**terms)
    wide = {name: 3 * cap + 4 for name, cap in scenario.notes.items() if name not in terms}
    if problems is PLAIN_LOST_SALES:
        wide = {"max_order": 12, "max_position": 30}
    try:
        expected = exact.solve(PROBLEMS[family](**terms | wide), **criterion).value
        with warnings.catch_warnings(record=True, action="always") as caught:
            value = solve(scenario, **criterion).value
    except InputError as error:  # a law that gets stuck has no single average
        assert "multichain" in str(error) or "average is 0" in str(error)
        return
    if caught:
        assert value != pytest.approx(expected, rel=5e-7, abs=1e-10), caught[0].message
    else:
        assert value == pytest.approx(expected, rel=1e-5, abs=1e-7)


def test_a_wide_cap_on_debts_leaves_the_average_as_it_is():
    plant = {
        "horizon": 3,
        "holding_cost": 1,
        "backorder_cost": 9,
        "max_order": 5,
        "demand": laws.poisson(4.5),
    }
    assert exact.solve(inventory(**plant, max_backorder=900), average=True).value == pytest.approx(
        11.449, 1e-5
    )


def constant_order_cost(order, horizon, lead_time, chances, holding, lost):
    stock, total = {0: 1.0}, 0.0
    for stage in range(horizon):
        after = {}
        for held, chance in stock.items():
            for demand, likelihood in enumerate(chances):
                left = held + order * (stage >= lead_time) - demand
                total += chance * likelihood * (holding * max(left, 0) + lost * max(-left, 0))
                after[max(left, 0)] = after.get(max(left, 0), 0) + chance * likelihood
        stock = after
    return total


def test_a_constant_order_is_not_held_to_the_default_caps():
    scenario = exobench.scenario("lost-sales-2")
    best = best_references(scenario)["best_constant_order"]
    assert best == (pytest.approx(383.9, abs=0.05), {"order": 5})
    by_hand = [constant_order_cost(order, 20, 2, scenario.law.table.ravel(), 1, 19) for order in range(8)]
    assert values_on_grid(scenario, scenario.references["best_constant_order"])[:8] == pytest.approx(by_hand)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(
    "demand", [[0, 0, 1], [0.3, 0.1, 0.1, 0.5], laws.markov([[0, 0.5, 0.5]] * 2 + [[0.1, 0, 0.9]], [1, 0, 0])]
)
def test_the_best_constant_order_is_that_of_much_wider_caps(demand, criterion):
    terms = COIN | {"demand": demand, "lead_time": 1, "unit_cost": 1, "salvage": 0.5, "initial_stock": 1}
    wide = inventory(**terms, max_order=3, max_position=300)
    values = values_on_grid(wide, wide.references["best_constant_order"], **criterion)
    best = best_references(inventory(**terms), **criterion)["best_constant_order"]
    assert best == (pytest.approx(values.min(), rel=1e-5), {"order": np.argmin(values)})


def test_a_plateau_does_not_hide_the_best_capped_base_stock():
    # Order 2 in each stage, and hold nothing.
    costs = {"holding_cost": 1, "lost_sales_cost": 9, "unit_cost": 1}
    scenario = inventory(horizon=2, lead_time=1, initial_stock=2, demand=[0, 0, 1], **costs)
    assert describe(scenario)["best_capped_base_stock"] == 4


def test_the_best_base_stock_level_may_be_negative():
    # Demand is always 2. Never ordering costs 2 * (2 + 4 + 6), and any order costs 35 a unit.
    terms = DEAR | {"horizon": 3, "demand": [0, 0, 1]}
    facts = describe(inventory(**terms))
    assert facts["best_base_stock"] == facts["optimal"] == 24
    assert facts["best_base_stock_level"] == -4  # the highest that never orders


def test_a_battery_may_never_sell():
    battery = exobench.storage(horizon=2, capacity=2, prices=[1, 2], price_law=[0, 1], salvage=10)
    assert describe(battery)["best_thresholds"] == 2 * (10 - 2)


def test_a_cap_that_cuts_a_heuristic_is_told(monkeypatch):
    scenario = exobench.scenario("lost-sales-2")
    # From an empty start the first order is the whole level of 20.
    cut = r"max_order cuts orders at 13\. .* best base stock would be 342\.0\d* \(not 335\.0"
    with pytest.warns(ResultWarning, match=cut):
        assert len(describe(scenario)["warnings"]) == 1
    given = inventory(
        horizon=20, lead_time=2, holding_cost=1, lost_sales_cost=19, demand=scenario.law, max_order=13
    )
    assert "warnings" not in silently(describe, given)

    monkeypatch.setattr(cap_check, "LARGEST_CHECKED", 0)  # as at a lead time of 6
    unchecked, reaches = answer(scenario).warnings
    assert (
        "too large, so its defaults (max_order: 13 and max_position: 28) have not been checked" in unchecked
    )
    assert "cuts orders at 13, and the best base stock reaches that cap" in reaches


def test_a_local_search_is_told():
    scenario = inventory(horizon=300, holding_cost=1, backorder_cost=9, fixed_cost=20, demand=laws.poisson(3))
    assert "A local search chose the parameters of the best (s, S)" in answer(scenario).warnings[-1]
