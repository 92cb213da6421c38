"""`problem()`: a user's plain functions, turned into tables."""

from typing import NamedTuple

import numpy as np
import pytest

from exobench import InputError, describe, evaluate, laws, limits, problem, simulate, solve

# Bet 0 or 1 on a coin that wins 3 times in 4. The wealth has no bound.
BETS = {
    "start": 0,
    "actions": [0, 1],
    "exogenous": [-1, 1],
    "law": [0.25, 0.75],
    "horizon": 4,
    "next_state": lambda wealth, bet, coin: wealth + bet * coin,
    "reward": lambda wealth, bet, coin: bet * coin,
}


class Shelf(NamedTuple):
    stock: int
    arriving: int


def test_only_the_states_within_the_horizon_are_found():
    scenario = problem(**BETS)
    assert sorted(scenario.labels_of("state").plain()) == list(range(-4, 5))
    assert solve(scenario).value == 4 * 0.5


def test_a_cost_is_minimised_and_reported_as_it_was_given():
    scenario = problem(**BETS | {"reward": None, "cost": lambda wealth, bet, coin: 2 - bet * coin})
    assert (describe(scenario)["objective"], solve(scenario).value) == ("cost", 4 * 1.5)
    assert evaluate(scenario, lambda stage, wealth: 0) == 4 * 2


def test_states_met_after_the_last_stage_change_no_rank_or_range():
    scenario = problem(**BETS | {"reward": lambda wealth, bet, coin: 10 + wealth})
    assert (scenario.model.reward.min(), scenario.model.reward.max()) == (7, 13)
    assert describe(scenario)["reward_rank"] == 1


def test_inventory_written_by_hand_is_the_built_in_one():
    def left(state, demand):
        return state.stock + state.arriving - demand

    def kept(state, demand):
        return min(10, max(0, left(state, demand)))

    scenario = problem(
        start=Shelf(0, 0),
        actions=range(11),
        exogenous=range(11),
        law=laws.markov(0.8 * np.eye(11) + 0.2 / 11, first=[1 / 11] * 11),
        horizon=3,
        next_state=lambda state, order, demand: Shelf(kept(state, demand), order),
        cost=lambda state, order, demand: 10 * kept(state, demand) + 10 * max(0, -left(state, demand)),
    )
    assert solve(scenario).value == pytest.approx(95.777911)
    assert scenario.labels_of("state").columns == ("stock", "arriving")


@pytest.mark.parametrize("learner", ["plug-in", "plug-in-nh", "hf-ucrl", "ucrl", "posterior"])
def test_the_general_learners_solve_it(learner):
    run = simulate(problem(**BETS), learner, episodes=100, seeds=9)
    assert np.median(run.values[:, -1]) == pytest.approx(2)


def test_a_state_space_that_explodes_is_stopped(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TABLE", 1000)
    with pytest.raises(InputError, match=r"too large for memory.*Bound or coarsen the states"):
        problem(**BETS | {"start": (), "horizon": 50, "next_state": lambda past, *step: (*past, step)})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"reward": None}, "either reward or cost"),
        ({"cost": BETS["reward"]}, "either reward or cost"),
        ({"reward": 3}, "reward is 3, but must be a function"),
        ({"next_state": {}}, "next_state is {}, but must be a function"),
        ({"actions": []}, "at least one value"),
        ({"actions": 2}, "actions is 2, but must list the values"),
        ({"actions": [[0], [1]]}, r"an action is \[0\], which is not hashable"),
        ({"exogenous": range(10**12)}, "too large for memory"),
        ({"start": [0]}, r"start is \[0\], which is not hashable"),
        ({"next_state": lambda *_: [1]}, r"next_state returned \[1\], which is not hashable"),
        ({"reward": lambda *_: None}, r"reward\(0, 0, -1\) returned None"),
        ({"reward": lambda *_: float("inf")}, "returned inf"),
        ({"law": [1]}, "covers 1 exogenous values, but the problem has 2"),
        ({"horizon": 0}, "horizon is 0"),
    ],
)
def test_a_broken_problem_is_explained(changes, message):
    with pytest.raises(InputError, match=message):
        problem(**BETS | changes)


def test_forbidden_actions_are_never_taken_or_called():
    # With no wealth one may not bet, so nothing can ever be won from 0. From 1, ruin ends the betting.
    def gain(wealth, bet, coin):
        assert wealth >= bet
        return bet * coin

    terms = BETS | {"reward": gain, "allowed": lambda wealth, bet: bet <= wealth, "horizon": 2}
    assert describe(problem(**terms))["random"] == solve(problem(**terms)).value == 0
    rich = problem(**terms | {"start": 1})
    assert solve(rich).value == 0.5 + 0.75 * 0.5
    assert describe(rich)["random"] == 0.25 + 0.875 * 0.25
    with pytest.raises(InputError, match="chose 1 in state 0, which is forbidden"):
        evaluate(rich, lambda stage, wealth: 1)
    with pytest.raises(InputError, match="forbids every action in state 0"):
        problem(**BETS, allowed=lambda wealth, bet: False)


@pytest.mark.parametrize("objective", ["reward", "cost"])
def test_a_terminal_value_counts_like_the_rest(objective):
    terms = BETS | {"reward": None, objective: lambda wealth, bet, coin: 0.1 * bet}
    scenario = problem(**terms, terminal=lambda wealth: -wealth, name="mine")
    expected = 0 if objective == "reward" else 4 * (0.1 - 0.5)
    assert (scenario.name, solve(scenario).value) == ("mine", pytest.approx(expected))
    assert simulate(scenario, "plug-in", episodes=30, seeds=1).values[0, -1] == pytest.approx(expected)


def test_a_last_parameter_called_stage_is_given_the_stage():
    stakes = {"reward": lambda wealth, bet, coin, stage: (stage - 1) * bet * coin}
    assert solve(problem(**BETS | stakes)).value == (1 + 2) * 0.5
    assert solve(problem(**BETS | stakes, allowed=lambda wealth, bet, stage: bet == (stage < 3))).value == 0
    assert solve(problem(**BETS | {"reward": lambda wealth, bet, stage: bet * stage})).value == 2  # it is x
    with pytest.warns(UserWarning, match="drop the default"):
        assert solve(problem(**BETS | {"reward": lambda wealth, bet, coin, stage=7: stage})).value == 28


def test_vectorised_functions_give_the_same_problem_in_a_few_calls():
    calls = []

    def after(state, order, demand):
        calls.append(1)
        return Shelf(np.maximum(state.stock + state.arriving - demand, 0), order)

    terms = {
        "start": Shelf(0, 0),
        "actions": range(4),
        "exogenous": range(5),
        "law": laws.poisson(2, max=4),
        "horizon": 4,
        "next_state": after,
        "cost": lambda state, order, demand, stage: abs(state.stock + state.arriving - demand) * (1 + stage),
        "allowed": lambda state, order: state.stock + state.arriving + order <= 5,
        "terminal": lambda state: state.stock / 2,
    }
    fast = problem(**terms, vectorised=True)
    assert len(calls) == 4 and fast.labels_of("state").columns == ("stock", "arriving")
    assert describe(fast) == pytest.approx(describe(problem(**terms)))
    assert solve(problem(**BETS, vectorised=True)).value == 2
