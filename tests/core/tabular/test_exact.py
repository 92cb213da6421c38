"""The solver and the evaluator, against brute force and known values."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import exobench
from exobench import InputError, Model, Scenario, base_stock_costs, describe, evaluate, laws, simulate, solve
from tests import reference
from tests.core.cases import LAW_KINDS, best_value, cases, random_rows, value_of, value_of_mixed
from tests.core.driving import shop

RANKS = "exogenous_size", "transition_rank", "reward_rank", "effective_dimension"
# optimal, best base stock, its level, random, and RANKS
INVENTORY = {
    "inventory-1": (110.889668, 129.314488, 9, 173.607699, 9, 9, 9, 9),
    "inventory-2": (7.623215, 7.623215, 8, 21.91729, 11, 11, 11, 11),
    "inventory-3": (10.057653, 10.057653, 8, 25.499038, 21, 21, 21, 21),
    "inventory-4": (77.893094, 77.893094, 8, 200.177744, 11, 11, 11, 11),
    "inventory-5": (16.160267, 35.143448, 4, 134.153173, 26, 26, 26, 26),
    "inventory-6": (95.777911, 127.884298, 5, 132.395192, 11, 11, 11, 11),
    "inventory-wide": (47.592593, 47.592593, 3, 60.238617, 101, 11, 11, 11),
}
# optimal, accept all, random, and RANKS
AIRLINE = {
    "airline-1": (3.222222, 3.222222, 1.81713, 3, 3, 2, 3),
    "airline-2": (18.95, 18.95, 9.475, 4, 4, 3, 4),
    "airline-tight": (27.652887, 19.772134, 17.707727, 5, 5, 4, 5),
}


def close(value):
    return pytest.approx(value, abs=1e-10)


@pytest.mark.parametrize("name", [*INVENTORY, *AIRLINE])
def test_the_built_in_scenarios_have_their_known_values(name):
    if name in INVENTORY:
        keys = "objective", "optimal", "best_base_stock", "best_base_stock_level", "random", *RANKS
        expected = "cost", *INVENTORY[name]
    else:
        keys, expected = ("objective", "optimal", "accept_all", "random", *RANKS), ("reward", *AIRLINE[name])
    facts = describe(exobench.scenario(name))
    assert tuple(facts[key] for key in keys) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("kind", LAW_KINDS)
@given(data=st.data())
def test_the_optimum_and_its_policy_match_brute_force(kind, data):
    case = data.draw(cases(kind))
    solution, memory = solve(case.scenario), case.scenario.law.context.memory
    pasts = reference.histories(case.scenario.law.size, memory)

    def choose(stage, past, state):
        return solution.policy[stage, pasts.index(past[-memory:] if memory else ()), state]

    best = best_value(case)
    assert solution.value == close(best)
    assert value_of(case, choose) == close(best)


@pytest.mark.parametrize("kind", LAW_KINDS)
@given(data=st.data(), memory=st.integers(0, 2))
def test_a_policy_is_evaluated_exactly_whatever_it_remembers(kind, data, memory):
    case = data.draw(cases(kind))
    model, pasts = case.scenario.model, reference.histories(case.scenario.law.size, memory)
    table = np.random.default_rng(0).integers(
        model.n_actions, size=(model.horizon, len(pasts), model.n_states)
    )

    def choose(stage, past, state):
        return table[stage, pasts.index(past[-memory:] if memory else ()), state]

    assert evaluate(case.scenario, table if memory else table[:, 0]) == close(value_of(case, choose))


@given(st.sampled_from(LAW_KINDS).flatmap(cases))
def test_random_policies_are_evaluated_exactly(case):
    model = case.scenario.model
    policy = random_rows(np.random.default_rng(0), model.horizon, model.n_states, model.n_actions)
    assert evaluate(case.scenario, policy) == close(value_of_mixed(case, policy))
    uniform = value_of_mixed(case, np.full(policy.shape, 1 / model.n_actions))
    assert simulate(case.scenario, "random", episodes=2, seeds=1).values == close(uniform)


@given(st.sampled_from(LAW_KINDS).flatmap(cases))
def test_a_run_reports_the_exact_value_of_the_policy_played(case):
    run = simulate(case.scenario, "plug-in", episodes=4, seeds=2, policy_of=2)
    assert run.values[0, 2] == close(value_of(case, lambda stage, _, state: run.policy[stage, 0, state]))
    assert run.regret[0, 1] == close(abs(run.values[0, :2].sum() - 2 * best_value(case)))


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e18])
def test_a_huge_penalty_does_not_blur_the_other_rewards(penalty):
    model = Model(next_state=np.zeros((1, 3, 1), int), reward=[[[-penalty], [1], [1.005]]], horizon=10)
    scenario = Scenario(model, laws.probabilities([1]))
    assert solve(scenario).value == close(10.05)
    assert [evaluate(scenario, np.full((10, 1), action)) for action in (1, 2)] == close([10, 10.05])


def test_ties_go_to_the_lowest_action_and_unreachable_states_hold_an_allowed_one():
    model = Model(next_state=np.zeros((2, 3, 1), int), reward=[[[0], [0.3], [0.1 + 0.2]]] * 2, horizon=1)
    assert solve(Scenario(model, laws.probabilities([1]))).policy.tolist() == [[[1, 0]]]


def test_base_stock_costs_by_hand():
    # Demand is 0 or 2. Level 1 either keeps one unit, at 1, or loses one sale, at 4.
    costs = base_stock_costs(shop([0.5, 0, 0.5], horizon=1))
    assert costs.tolist() == [4, 2.5, 1, 1, 1]


def test_base_stock_needs_an_inventory():
    with pytest.raises(InputError, match="airline-1 is not an inventory problem"):
        base_stock_costs(exobench.scenario("airline-1"))


def test_a_function_is_a_policy_in_the_problems_own_terms():
    value = evaluate(exobench.scenario("inventory-1"), lambda stage, state: min(8, max(0, 9 - sum(state))))
    assert value == pytest.approx(129.314488)


@pytest.mark.parametrize("accept_all", [(1, 1, 1), [1, 1, 1], np.ones(3, int)])
def test_an_action_of_several_parts_may_be_any_sequence(accept_all):
    assert evaluate(exobench.scenario("airline-1"), lambda stage, state: accept_all) == close(29 / 9)


def test_probabilities_in_single_precision_lose_no_mass():
    thirds = np.full((1, 3, 3), 1 / 3, dtype=np.float32)
    assert evaluate(shop([0.5, 0, 0.5], horizon=1), thirds) == close(2.5)


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (np.zeros((2, 2), int), r"shape \(2, 2\).*shape \(3, 2\)"),
        (np.zeros((3, 2)), "float64"),
        (np.full((3, 2), 2), "from 0 to 1"),
        (np.full((3, 2), -1), "from 0 to 1"),
        (np.zeros((3, 2, 2), int), "no memory has 2 histories"),
        (np.full((3, 2, 2), 0.4), "sum to 1"),
        ([[0, 0], [0], [0, 0]], "rows of equal length"),
        (lambda stage, state: 7, "chose 7 in state 0"),
        (lambda stage, state: {"order": 1}, "not an action"),
    ],
)
def test_a_bad_policy_is_explained(policy, message):
    with pytest.raises(InputError, match=message):
        evaluate(shop([0.5, 0.5]), policy)
