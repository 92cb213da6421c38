"""Airline networks without tables: the file format, the bounds and the bid prices."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import exobench
from exobench import laws
from exobench.answers import answer
from tests.core.problems.test_step_functions import check_equal

FILE = """# periods
2

# legs
2
1 0 3
0 2 1
# itineraries
2
1 0 0 10.0
1 2 1 45.5
0\t[ 1 0 0 ]\t0.5\t[ 1 2 1 ]\t0.25
1\t[ 1 0 0 ]\t0.0\t[ 1 2 1 ]\t1.0
"""


@st.composite
def networks(draw):
    legs = draw(st.integers(1, 3))
    row = st.lists(st.integers(0, 2), min_size=legs, max_size=legs)
    uses = draw(st.lists(row, min_size=2, max_size=4))
    weights = st.lists(st.integers(1, 5), min_size=len(uses), max_size=len(uses))
    return {
        "horizon": 5,
        "capacity": draw(st.lists(st.integers(1, 4), min_size=legs, max_size=legs)),
        "uses": uses,
        "fares": draw(weights),
        "arrivals": laws.stages([np.divide(each := draw(weights), sum(each)) for _ in range(5)]),
    }


def bounds_of(scenario):
    return scenario.dynamics.bounds(
        scenario.law.table[:, :, 0], scenario.criterion(), np.random.default_rng(0)
    )


@settings(max_examples=12)
@given(networks())
def test_every_bound_is_above_the_optimum_and_the_step_function_equals_the_tables(terms):
    scenario = exobench.airline(**terms)
    check_equal(scenario, np.random.default_rng(0))
    optimum = exobench.solve(scenario).value
    bounds = bounds_of(scenario)
    assert all(bound + 4 * bound.se + 1e-9 >= optimum for bound in bounds.values())
    assert bounds["hindsight"] <= bounds["fluid"] + 4 * bounds["hindsight"].se + 1e-9
    if len(terms["capacity"]) == 1:  # nothing is relaxed
        assert bounds["lagrangian"] == pytest.approx(optimum)
        policy = exobench.solve(exobench.airline(**terms, tables=False)).policy
        assert exobench.evaluate(scenario, policy) == pytest.approx(optimum, rel=0.02)


def test_the_fluid_bound_by_hand():
    # 5 dear and 5 cheap customers are expected for 7 seats: 5 x 30 + 2 x 10.
    terms = {"horizon": 10, "capacity": [7], "uses": [[1], [1]], "fares": [30, 10], "arrivals": [0.5, 0.5]}
    assert bounds_of(exobench.airline(**terms))["fluid"] == pytest.approx(170)


def test_under_a_memory_there_is_no_lagrangian_bound():
    sticky = laws.markov([[0.9, 0.1], [0.1, 0.9]], first=[0.5, 0.5])
    scenario = exobench.airline(horizon=10, capacity=[7], uses=[[1], [1]], fares=[30, 10], arrivals=sticky)
    bounds = bounds_of(scenario)
    assert bounds.keys() == {"fluid", "hindsight"} and bounds["fluid"] == pytest.approx(170)


def test_bid_prices_come_near_the_optimum_of_a_tight_network():
    terms = dict(exobench.problems.SCENARIOS["airline-tight"])
    optimum = exobench.solve(exobench.scenario(terms.pop("problem") + "-tight")).value
    found = answer(exobench.airline(**terms, tables=False))
    assert 0.98 * optimum < found.best < optimum + 3 * found.best.se <= found.bounds["lagrangian"] + 1
    values = {name: rival.value for name, rival in found.rivals.items()}
    assert values["accept_all"] < min(values["fluid_bid_prices"], values["hindsight_bid_prices"])


@pytest.mark.parametrize(
    "content",
    [
        FILE.encode(),
        FILE.replace("\n", "\r\n").encode("utf-8-sig"),
        FILE.replace("\n", "\r").replace("\t", "  ").strip().encode("utf-16"),
        FILE.replace("# legs", "# Flüge").encode("latin-1"),
    ],
)
def test_a_file_reads_the_same_however_it_was_saved(content, tmp_path):
    (tmp_path / "network.txt").write_bytes(content)
    dynamics = (scenario := exobench.airline(file=tmp_path / "network.txt", tables=False)).dynamics
    assert (dynamics.horizon, dynamics.initial_state) == (2, (3, 1))
    assert dynamics.uses.tolist() == [[1, 0], [1, 1], [0, 0]] and dynamics.fares.tolist() == [10, 45.5, 0]
    assert scenario.law.table[:, 0, 0].tolist() == [[0.5, 0.25, 0.25], [0, 1, 0]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0 2 1\n", "0 3 1\n", "line 11: this itinerary needs a leg from 0 to 2"),
        ("\t0.25", "\t0.75", "line 12: the probabilities add up to 1.25"),
        ("1 0 3", "1 0 many", "line 6: expected a leg's origin"),
        ("# periods\n2", "3", "the file ends where it should give a period's number"),
        ("# periods\n2", "1", "more periods than the first line says"),
        ("# periods\n2", "100000000", "the horizon is 100,000,000"),
    ],
)
def test_a_wrong_file_is_explained(old, new, message, tmp_path):
    (tmp_path / "network.txt").write_text(FILE.replace(old, new))
    with pytest.raises(exobench.InputError, match=message):
        exobench.airline(file=tmp_path / "network.txt")
