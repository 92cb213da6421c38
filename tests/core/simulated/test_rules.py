"""Plain functions as policies and as learners."""

import pickle

import numpy as np
import pytest

import exobench
from exobench import InputError, evaluate, inventory, laws, simulate, solve

TERMS = {"horizon": 6, "holding_cost": 1, "lost_sales_cost": 9, "demand": laws.poisson(2)}
SMALL = inventory(**TERMS, lead_time=2)
LARGE = inventory(**TERMS, lead_time=2, tables=False, paths=50)


def capped(stage, state, level=7, cap=3):
    return min(cap, max(0, level - sum(state)))


@exobench.vectorised
def capped_on_arrays(stage, state, level=7, cap=3):
    return np.clip(level - state.stock - state.in_transit_1, 0, cap)


def by_position(stage, state, position, level=7):
    return min(3, max(0, level - position))


@pytest.mark.parametrize("scenario", [SMALL, LARGE])
def test_every_way_to_write_a_rule_gives_one_value(scenario):
    assert (
        evaluate(scenario, capped) == evaluate(scenario, capped_on_arrays) == evaluate(scenario, by_position)
    )


def test_a_rule_on_the_step_function_equals_a_plain_loop():
    steady = inventory(**TERMS | {"demand": [0, 0, 1]}, lead_time=2, tables=False)
    # Orders of 3, 3, 1, 2, 2, 2 put 0, 0, 3, 4, 3, 3 on the shelf, of which 2 are wanted.
    assert evaluate(steady, capped) == 2 * 2 * 9 + 1 + 2 + 1 + 1


def test_a_rule_is_a_learner_and_its_keywords_are_parameters():
    value = evaluate(SMALL, lambda stage, state: capped(stage, state, level=5))
    run = simulate(SMALL, capped, {"level": 5}, episodes=4, seeds=2)
    assert run.values == pytest.approx(np.full((2, 4), value))
    with pytest.raises(InputError, match="Did you mean 'level'"):
        simulate(SMALL, capped, {"levl": 5})


@pytest.mark.parametrize("scenario", [SMALL, LARGE, inventory(**TERMS, lead_time=2, periods=30)])
def test_a_learner_may_return_a_rule(scenario):
    class Fixed(exobench.Learner):
        def policy(self):
            return capped

        def observe(self, episode):
            pass

    runs = [simulate(scenario, each, episodes=3, seeds=2) for each in (Fixed, capped)]
    assert runs[0].values == pytest.approx(runs[1].values)


def test_the_solved_policy_is_a_rule_and_an_array():
    solution = solve(SMALL)
    policy = pickle.loads(pickle.dumps(solution.policy))
    assert evaluate(SMALL, lambda stage, state: policy(stage, state)) == pytest.approx(solution.value)
    assert policy(0, (0, 0)) == policy[0, 0, SMALL.model.start] > 0
    assert type(policy[0]) is type(policy + 1) is np.ndarray


def test_the_solved_policy_of_a_markov_law_asks_for_the_history():
    sticky = inventory(**TERMS | {"demand": laws.markov(np.eye(2), first=[0.5, 0.5])})
    policy = solve(sticky).policy
    assert (policy(1, 0, [0]), policy(1, 0, [1])) == (0, 1)
    with pytest.raises(InputError, match="earlier values"):
        policy(1, 0)


@pytest.mark.parametrize("scenario", [SMALL, LARGE])
@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda stage, state: -1, r"chose -1 in state .* An action is: order from 0 to \d+ in steps of 1"),
        (lambda stage, state: 1.5, "chose 1.5"),
        (lambda stage, state: None, "chose None"),
        (lambda stage, state: float("nan"), "chose nan"),
        (lambda stage, state: (1, 2), r"chose \(1, 2\)"),
        (exobench.vectorised(lambda stage, state: None), "returned None"),
        (lambda state: 1, "is not a rule"),
        (lambda stage, state, level: 1, "'level' with no default"),
        (lambda stage, state, date: 1, "only a backtest"),
    ],
)
def test_a_wrong_rule_is_explained(scenario, rule, message):
    with pytest.raises(InputError, match=message):
        evaluate(scenario, rule)
