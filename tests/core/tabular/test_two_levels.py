"""Two-level tables with forbidden actions and terminal values, against plain dense arithmetic."""

import dataclasses
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from exobench import InputError, Model, Scenario, Tables, evaluate, laws, problem, scenario, simulate, solve
from exobench.context import Context
from exobench.tabular import exact
from exobench.tabular.environment import Environment, Evaluator
from exobench.tabular.exact import optimal_values, random_value, stationary_value
from exobench.tabular.information import ranks
from exobench.tabular.planner import Planner
from tests import reference
from tests.core.cases import random_rows

STATES, ACTIONS, KINDS, VALUES = 4, 3, 5, 4


@dataclasses.dataclass
class Dense:
    scenario: Scenario
    next_state: np.ndarray
    reward: np.ndarray
    allowed: np.ndarray
    law: np.ndarray

    def values(self, policy=None):
        """[stage, state] of `policy[stage, state, action]`, or else of the best one."""
        values = [self.scenario.model.terminal]
        for stage in reversed(range(self.scenario.model.horizon)):
            q = (self.reward + values[0][self.next_state]) @ self.law
            best = np.where(self.allowed, q, -np.inf).max(axis=1)
            values.insert(0, best if policy is None else (q * policy[stage]).sum(axis=1))
        return np.array(values)

    def chain(self, actions):
        taken = np.arange(STATES), actions
        return np.eye(STATES)[self.next_state[taken]].transpose(0, 2, 1) @ self.law, self.reward[
            taken
        ] @ self.law

    def long_run(self, actions, discount):
        transition, reward = self.chain(actions)
        if discount:
            return np.linalg.solve(np.eye(STATES) - discount * transition, reward)[0]
        limit = (transition + np.eye(STATES)) / 2  # the same averages, and no period
        for _ in range(40):
            limit = limit @ limit
            limit /= limit.sum(axis=1, keepdims=True)
        return limit[0] @ reward


def dense(seed):
    rng = np.random.default_rng(seed)
    offset, shift = rng.integers(2, size=(STATES, ACTIONS)), rng.integers(3, size=(KINDS, VALUES))
    kind, earned = rng.integers(-1, KINDS, size=offset.shape), rng.integers(-2, 3, size=shift.shape)
    kind[(kind < 0).all(axis=1), -1] = 0
    paid = rng.integers(1, 4, size=[(), (ACTIONS,), (STATES, 1), offset.shape][seed % 4])
    tables = Tables(offset=offset, kind=kind, shift=shift, earned=earned, paid=paid)
    model = Model(tables=tables, horizon=1 + seed % 3, terminal=rng.integers(-3, 3, size=STATES))
    law, reward = random_rows(rng, VALUES), np.atleast_2d(paid)[..., None] + earned[kind]
    return Dense(Scenario(model, law), offset[..., None] + shift[kind], reward, kind >= 0, law)


cases = st.integers(0, 10**6).map(dense)


@given(cases)
def test_solving_and_evaluating(case):
    model, expected = case.scenario.model, case.values()
    value, policy = solve(case.scenario)
    reached = exact.solve(case.scenario).policy[:, 0] >= 0
    assert value == pytest.approx(expected[0, 0]) == evaluate(case.scenario, policy)
    assert optimal_values(case.scenario)[:-1, 0][reached] == pytest.approx(expected[:-1][reached])

    uniform = np.tile(case.allowed / case.allowed.sum(axis=1, keepdims=True), (model.horizon, 1, 1))
    assert random_value(case.scenario) == pytest.approx(case.values(uniform)[0, 0])
    mixed = uniform * np.random.default_rng(0).random(uniform.shape)
    mixed /= mixed.sum(axis=-1, keepdims=True)
    assert evaluate(case.scenario, mixed) == pytest.approx(case.values(mixed)[0, 0])
    graph = case.scenario.knowledge.graph(Context(), merge=False)
    on_nodes = mixed[np.minimum(graph.node_stage, model.horizon - 1), graph.node_state]
    assert Evaluator(case.scenario, graph, 1).value(on_nodes[None]) == pytest.approx(case.values(mixed)[0, 0])


@given(cases, st.booleans())
def test_planning_playing_and_what_a_step_reveals(case, merge):
    knowledge, horizon = case.scenario.knowledge, case.scenario.model.horizon
    graph = knowledge.graph(Context(), merge)
    actions = Planner(graph, 3).greedy(np.tile(case.law, (3, 1, 1)))
    assert Evaluator(case.scenario, graph, 3).value(actions) == pytest.approx(case.values()[0, 0])

    episodes = Environment(case.scenario, graph, np.random.default_rng(0).random((1, 3, horizon))).play(
        actions
    )
    taken = episodes.states[:, :-1], episodes.actions
    step = (*taken, episodes.exogenous)
    assert case.allowed[taken].all() and np.array_equal(case.next_state[step], episodes.states[:, 1:])
    fits = (case.next_state[taken] == case.next_state[step][..., None]) & (
        case.reward[taken] == case.reward[step][..., None]
    )
    assert np.array_equal(knowledge.possible(episodes), fits)
    assert np.array_equal(knowledge.revealed_sets[0][knowledge.revealed(episodes)], fits)
    last = episodes.rewards[:, -1] + graph.end_values[episodes.nodes[:, -1]]
    assert ((last > -1e-12) & (last < 1 + 1e-12)).all()


@given(cases)
def test_ranks_and_the_dense_view(case):
    model = case.scenario.model
    assert np.array_equal(model.next_state[case.allowed], case.next_state[case.allowed])
    assert np.array_equal(model.reward[case.allowed], case.reward[case.allowed])
    moves = (case.next_state[case.allowed][:, None] == np.arange(STATES)[:, None]).reshape(-1, VALUES)
    assert ranks(model)[:2] == (
        np.linalg.matrix_rank(moves),
        np.linalg.matrix_rank(case.reward[case.allowed]),
    )
    assert np.array_equal(dataclasses.replace(model, reward=2 * model.reward).allowed, case.allowed)
    assert dataclasses.replace(model, horizon=9).tables is model.tables


@given(cases, st.sampled_from([None, 0.5, 0.99]))
def test_the_long_run_against_every_stationary_policy(case, discount):
    policies = [np.array(each) for each in product(*map(np.flatnonzero, case.allowed))]
    values, criterion = [case.long_run(each, discount) for each in policies], (not discount, discount)
    assert stationary_value(case.scenario, policies[-1], *criterion) == pytest.approx(values[-1], 1e-7, 1e-7)
    try:
        value, policy = solve(case.scenario, average=not discount, discount=discount)
    except InputError:  # only where the best average depends on the state
        assert not discount and not (case.chain(policies[np.argmax(values)])[0].min(axis=0) > 0).any()
    else:
        assert value == pytest.approx(max(values), 1e-7, 1e-7)
        chosen = np.where(policy[0, 0] < 0, policies[0], policy[0, 0])
        assert case.long_run(chosen, discount) == pytest.approx(max(values), rel=1e-5, abs=1e-5)


def walk(next_state, reward, horizon=5, **more):
    return problem(
        start=0,
        actions=[0, 1],
        exogenous=[0, 1],
        law=[0.5, 0.5],
        horizon=horizon,
        next_state=next_state,
        reward=reward,
        **more,
    )


def test_a_periodic_chain():
    ring = walk(lambda state, action, x: (state + 1) % 3, lambda state, action, x: action * (state == 0))
    assert solve(ring, average=True).value == pytest.approx(1 / 3)
    assert solve(ring, discount=0.9).value == pytest.approx(1 / (1 - 0.9**3))


def test_an_investment_that_pays_only_after_thousands_of_stages():
    firm = walk(
        lambda state, action, x: state or action, lambda state, action, x: 2 if state else 1 - 5000 * action
    )
    assert solve(firm, average=True).value == pytest.approx(2)


def test_a_markov_law_in_the_long_run():
    # Guess the next x. It repeats with chance 0.9 after 0, and 0.6 after 1; 0 comes 4 times in 5.
    guess = walk(lambda state, action, x: 0, lambda state, action, x: action == x)
    guess = dataclasses.replace(guess, law=laws.markov([[0.9, 0.1], [0.4, 0.6]], first=[0.5, 0.5]))
    assert solve(guess, average=True).value == pytest.approx(0.8 * 0.9 + 0.2 * 0.6)


@pytest.mark.parametrize(
    ("built", "criterion", "message"),
    [
        (scenario("airline-tight"), {"average": True}, "has no long run"),
        (scenario("inventory-5"), {"discount": 0.9}, "changes with the stage"),
        (scenario("inventory-2"), {"discount": 1}, "above 0 and below 1"),
        (scenario("inventory-2"), {"discount": 0.5, "average": True}, "Give one of them"),
        (walk(lambda state, action, x: state + x, max), {"average": True}, "grows without bound"),
        (walk(lambda state, action, x: state or 1 + x, max), {"average": True}, "is multichain"),
    ],
)
def test_a_criterion_that_makes_no_sense_is_explained(built, criterion, message):
    with pytest.raises(InputError, match=message):
        solve(built, **criterion)


def test_in_the_long_run_the_stages_of_a_users_problem_repeat():
    paid_by_stage = walk(min, lambda state, action, x, stage: stage)
    assert solve(paid_by_stage, average=True).value == pytest.approx((0 + 1 + 2 + 3 + 4) / 5)


def test_a_problem_past_the_dense_limit_is_solved_and_learned():
    # Guess x, of 1,000 values, from any of 300 states. A dense table would have 30 million entries.
    guesses, x = np.arange(100), np.arange(1000)
    offset, kind = np.tile(np.arange(300)[:, None] // 2, 100), np.tile(guesses, (300, 1))
    tables = Tables(offset=offset, kind=kind, shift=np.tile(x // 10, (100, 1)), earned=guesses[:, None] == x)
    large = Scenario(Model(tables=tables, horizon=2), laws.probabilities((x == 7) * 0.75 + (x == 900) * 0.25))
    assert solve(large).value == 1.5
    assert simulate(large, "plug-in", episodes=9, seeds=1).values[0, -1] == 1.5
    with pytest.raises(InputError, match="Use the two-level form"):
        reference.Tables(large.model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"kind": [[-1, -1]]}, "state 0 has no allowed action"),
        ({"kind": [[0, 1]]}, "kind must be from 0 to 0"),
        ({"shift": [[0, 1]]}, "must be a state number"),
        ({"offset": [[0.0, 0.0]]}, "whole numbers"),
        ({"earned": [[1]]}, "shift and earned must have one shape"),
        ({"paid": [1, 2, 3]}, "must broadcast"),
        ({"paid": np.nan}, "NaN or infinite"),
    ],
)
def test_bad_tables_are_explained(changes, message):
    with pytest.raises(InputError, match=message):
        Tables(**{"offset": [[0, 0]], "kind": [[0, 0]], "shift": [[0, 0]], "earned": [[1, 2]]} | changes)
