"""Each family's step function against its tables, which are built by other code."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from exobench import laws
from exobench.problems import PROBLEMS
from exobench.stock import WithSales
from exobench.tabular.numbering import Numbering
from tests.core.problems import plain

SAMPLES = 2_000


def check_equal(scenario, rng):
    """Compare on states, actions and values of x that `rng` draws from all of them."""
    model = scenario.model
    dynamics = model.step_functions.capped
    numbering = Numbering(model, dynamics, scenario.labels_of("state"), scenario.labels_of("action"))
    assert np.array_equal(numbering.state_rows(np.array([model.start])), dynamics.initial_states(1))
    assert dynamics.n_actions == model.n_actions and dynamics.n_exogenous == model.n_exogenous

    states = rng.integers(model.n_states, size=SAMPLES)
    actions = rng.integers(model.n_actions, size=SAMPLES)
    rows = numbering.state_rows(states)
    chosen = numbering.actions.rows[:, actions]
    nearest = dynamics.nearest_allowed(0, rows, chosen)
    assert np.array_equal((nearest == chosen).all(axis=0), model.allowed[states, actions])
    assert model.allowed[states, numbering.actions.find(dynamics.random_actions(0, rows, rng))].all()
    assert dynamics.terminal_rewards(rows) == pytest.approx(model.terminal[states])

    actions = numbering.actions.find(nearest)
    assert model.allowed[states, actions].all()
    x = rng.integers(model.n_exogenous, size=SAMPLES)
    arguments = rows, nearest, dynamics.exogenous[x]
    copies = [each.copy() for each in arguments]
    next_states, rewards = model.tables.step(states, actions, x)
    stepped = dynamics.step(0, *arguments)
    assert np.array_equal(stepped[0], numbering.state_rows(next_states))
    assert np.allclose(stepped[1], rewards)
    assert all(map(np.array_equal, arguments, copies))
    if isinstance(dynamics, WithSales):
        shelves = model.available[states, actions] * scenario.law.unit
        assert np.array_equal(dynamics.shelf(rows, nearest), shelves)
        seen = model.censored().tables.step(states, actions, x)[1]
        assert np.allclose(dynamics.censored_step(0, *arguments)[1], seen)


@pytest.mark.parametrize(
    ("family", "problems"),
    [
        ("inventory", plain.inventories()),
        ("perishable", plain.perishables()),
        ("dual-sourcing", plain.dual_sources()),
        ("storage", plain.batteries()),
    ],
)
@settings(max_examples=25)
@given(data=st.data(), unit=st.sampled_from([1, 3]), seed=st.integers(0, 99))
def test_the_step_function_equals_the_tables(family, problems, data, unit, seed):
    terms = data.draw(problems)
    if "demand" in terms:
        terms["demand"] = laws.Law(terms["demand"].table, terms["demand"].context, unit)
    check_equal(PROBLEMS[family](**terms), np.random.default_rng(seed))
