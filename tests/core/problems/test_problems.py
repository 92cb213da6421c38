"""The inventory and airline tables, by hand, and what is said about bad terms."""

import tracemalloc
from itertools import product

import numpy as np
import pytest

import exobench
from exobench import InputError, Model, Scenario, airline, describe, laws, solve
from tests.core.driving import shop

FLIGHT = {"horizon": 2, "capacity": [2, 1], "uses": [[1, 0], [2, 1]], "fares": [3, 7], "arrivals": [0.5, 0.5]}
TABLES = {"next_state": np.zeros((2, 1, 1), int), "reward": np.zeros((2, 1, 1)), "horizon": 1}


def step(scenario, state, action, x):
    """The next state and the reward, all in the problem's own terms."""
    states, actions, values = (scenario.labels_of(kind).plain() for kind in ("state", "action", "x"))
    at = states.index(state), actions.index(action), values.index(x)
    return states[scenario.model.next_state[at]], scenario.model.reward[at]


@pytest.mark.parametrize("lead_time", [0, 1, 2])
def test_every_inventory_step(lead_time):
    scenario = shop([0.2] * 5, lead_time=lead_time, max_inventory=3, max_order=2)
    assert scenario.labels_of("state").plain()[scenario.model.start] in (0, (0, 0), (0, 0, 0))
    for stock, *orders, demand in product(range(4), *[range(3)] * (lead_time + 1), range(5)):
        shelf = stock + orders[0]
        kept, lost = min(3, max(0, shelf - demand)), max(0, demand - shelf)
        state, after = ((stock, *orders[:-1]), (kept, *orders[1:])) if lead_time else (stock, kept)
        assert step(scenario, state, orders[-1], demand) == (after, -kept - 4 * lost)


def test_demand_in_packs_keeps_costs_and_labels_per_item():
    scenario = shop(laws.empirical([0, 20], unit=10), horizon=1, max_inventory=15)
    assert step(scenario, 10, 20, 0) == (20, -20)  # the cap is rounded up to two packs
    assert step(scenario, 0, 10, 20) == (0, -40)
    facts = describe(scenario)
    assert (facts["optimal"], facts["best_base_stock_level"]) == (10, 20)


@pytest.mark.parametrize(
    ("seats", "accepts", "customer", "outcome"),
    [
        ((2, 1), (1, 1), 2, ((0, 0), 7)),
        ((2, 1), (1, 0), 2, ((2, 1), 0)),
        ((1, 1), (1, 1), 2, ((1, 1), 0)),  # it does not fit
        ((1, 1), (1, 1), 1, ((0, 1), 3)),  # which does not stop the other type
    ],
)
def test_airline_steps(seats, accepts, customer, outcome):
    assert step(airline(**FLIGHT), seats, accepts, customer) == outcome


def test_labels_as_text():
    labels = shop([0.5, 0.5], lead_time=1).labels
    assert labels["state"].columns == ("stock", "in_transit_1")
    assert labels["state"].as_text().tolist() == [["0", "0"], ["0", "1"], ["1", "0"], ["1", "1"]]
    assert labels["action"].as_text().tolist() == [["0"], ["1"]]


def test_a_scenario_takes_lists_for_its_tables_and_law():
    model = Model(next_state=[[[0, 0]]], reward=[[[1, 5]]], horizon=2)
    assert solve(Scenario(model, [0.25, 0.75])).value == 8


@pytest.mark.parametrize(
    "terms", [{"lead_time": 12}, {"lead_time": 10**9}, {"max_order": 10**12}, {"horizon": 10**9}]
)
def test_a_problem_too_large_is_refused_before_anything_is_allocated(terms):
    demand = laws.poisson(3, max=8)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=r"too large for memory.*the limit is"):
            shop(demand, tables=True, **terms)
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()


def test_the_message_for_a_long_lead_time_gives_the_size_and_the_fix():
    with pytest.raises(InputError, match=f"is {17 * 9**12:,}, and .* Lower lead_time"):
        shop(laws.poisson(3, max=8), lead_time=12, tables=True)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"horizon": -1}, "horizon is -1, but must be a whole number, 1 or more"),
        ({"horizon": 2.5}, "horizon is 2.5"),
        ({"horizon": True}, "horizon is True"),
        ({"lead_time": -1}, "lead_time is -1"),
        ({"holding_cost": "1"}, "holding_cost is '1'"),
        ({"lost_sales_cost": float("nan")}, "lost_sales_cost is nan"),
        ({"max_inventory": -1}, "max_inventory is -1"),
        ({"max_order": 1.5}, "max_order is 1.5"),
    ],
)
def test_a_bad_inventory_is_explained(terms, message):
    with pytest.raises(InputError, match=message):
        shop([0.5, 0.5], **terms)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"fares": [3]}, "cover 2, 1 and 2 customer types"),
        ({"capacity": [2]}, "capacity has 1 legs"),
        ({"capacity": 2}, "capacity is 2, but must be a list"),
        ({"uses": [1, 2]}, "a row of uses is 1, but must be a list"),
        ({"fares": "37"}, "fares is '37', but must be a list"),
        ({"capacity": [2, -1]}, "an entry of capacity is -1"),
        ({"uses": [[1, 0], [0.5, 1]]}, "an entry of uses is 0.5"),
        ({"fares": [3, -7]}, "a fare is -7"),
        ({"capacity": [10**6, 10**6], "tables": True}, "too large for memory.*fewer legs"),
    ],
)
def test_a_bad_airline_is_explained(terms, message):
    with pytest.raises(InputError, match=message):
        airline(**FLIGHT | terms)


@pytest.mark.parametrize(
    ("terms", "message"),
    [
        ({"reward": np.zeros((2, 1))}, "must have one shape"),
        ({"reward": [[[0]], [[0, 1]]]}, "rows of equal length"),
        ({"reward": [[["a"]], [["b"]]]}, "numbers only"),
        ({"reward": np.full((2, 1, 1), np.inf)}, "NaN or infinite"),
        ({"next_state": np.full((2, 1, 1), 2)}, "from 0 to 1"),
        ({"next_state": np.zeros((2, 1, 1))}, "must hold state numbers"),
        ({"start": 2}, "start is 2"),
        ({"start": 0.5}, "start is 0.5"),
        ({"objective": "profit"}, "objective is 'profit'"),
    ],
)
def test_a_bad_model_is_explained(terms, message):
    with pytest.raises(InputError, match=message):
        Model(**TABLES | terms)


def test_a_misspelt_scenario_offers_the_nearest_and_lists_all():
    with pytest.raises(InputError, match=r"Did you mean 'airline-tight'.*Valid: .*inventory-1, "):
        exobench.scenario("airline-tihgt")
