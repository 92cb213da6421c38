"""Scenarios as Gymnasium environments."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis.extra.numpy import arrays

import exobench
from exobench import InputError, Model, Scenario
from exobench.gym import ExoEnv, FeatureEnv
from exobench.gym.feature_env import nearest_allowed
from tests.core.cases import LAW_KINDS, random_case, value_of
from tests.core.driving import shop


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["inventory-1", "inventory-2", "inventory-5", "inventory-6", "airline-2"])
def test_gymnasiums_checker_passes(name):
    check_env(ExoEnv(exobench.scenario(name)), skip_render_check=True)


@pytest.mark.parametrize(("feedback", "rewards"), [("reward", [-4, -1]), ("censored", [4, 7])])
def test_an_episode_by_hand(feedback, rewards):
    env = ExoEnv(dataclasses.replace(shop([0, 0, 1, 0], horizon=2), feedback=feedback))
    assert env.reset(seed=0)[0].tolist() == [0, 0]
    steps = [env.step(order) for order in (1, np.array(3))]
    assert [(step[0].tolist(), *step[1:]) for step in steps] == [
        ([1, 0], rewards[0], False, False, {}),
        ([2, 1], rewards[1], True, False, {}),
    ]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)


@pytest.mark.parametrize("kind", LAW_KINDS)
def test_exact_and_sampled_values_match_brute_force(kind):
    case = random_case(5, kind)
    env, expected = ExoEnv(case.scenario), value_of(case, lambda stage, _, state: (stage + state) % 3)

    def policy(observation):
        return observation.sum() % 3

    def episode(seed):
        observation, total, done = env.reset(seed=seed)[0], 0.0, False
        while not done:
            observation, reward, done, _, _ = env.step(policy(observation))
            total += reward
        return total

    assert env.evaluate(policy) == pytest.approx(expected)
    returns = np.array([episode(seed) for seed in range(1000)])
    assert abs(returns.mean() - expected) <= 4 * returns.std() / np.sqrt(1000)


def test_probabilities_are_evaluated_exactly():
    env = ExoEnv(exobench.scenario("inventory-2"))
    assert env.evaluate(lambda observation: np.full(11, 1 / 11)) == pytest.approx(21.91729)


def test_a_one_hot_answer_is_probabilities():
    # With 3 states, 3 actions and 2 values of x, the table has the shape of a policy with memory.
    reward = np.broadcast_to(np.arange(3)[:, None], (3, 3, 2))
    model = Model(next_state=np.zeros((3, 3, 2), int), reward=reward, horizon=1)
    assert ExoEnv(Scenario(model, [0.5, 0.5])).evaluate(lambda observation: [0, 0, 1]) == 2


@pytest.mark.parametrize("action", [2, -1, 0.5])
def test_a_bad_action_is_explained(action):
    env = ExoEnv(shop([0.5, 0.5]))
    env.reset(seed=0)
    with pytest.raises(InputError, match="must be from 0 to 1"):
        env.step(action)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["inventory-6", "backorder-small", "storage-markov", "airline-2"])
def test_named_scenarios_are_registered(name):
    check_env(gymnasium.make(f"exobench/{name}-v0").unwrapped)


def test_a_registered_episode_by_hand(capsys):
    env = gymnasium.make("exobench/inventory-1-v0", feedback="censored", render_mode="ansi")
    assert env.reset(seed=0)[0].tolist() == [0, 0, 0, 0]
    observation, reward, done, _, info = env.step(5)
    assert (observation.tolist(), observation.dtype, reward, done) == ([1, 0, 0, 5], np.float32, 0, False)
    assert (info["action"], info["sales"], info["action_mask"].tolist()) == (5, 0, [1] * 9)
    assert env.render() == "After 1 of 10 stages: stock 0, in_transit_1 0, in_transit_2 5"
    gymnasium.make("exobench/inventory-2-v0", render_mode="human").reset()
    assert capsys.readouterr().out == "After 0 of 1 stages: stock 0\n"


def test_forbidden_actions_and_terminal_values():
    scenario = shop([0, 1, 0, 0], horizon=1, max_position=2, max_order=3, unit_cost=3, salvage=2)
    plain, lenient = ExoEnv(scenario), FeatureEnv(scenario)
    plain.reset()
    assert plain.action_masks().tolist() == lenient.reset()[1]["action_mask"].tolist() == [1, 1, 1, 0]
    with pytest.raises(InputError, match="action 3 is forbidden"):
        plain.step(3)
    assert plain.step(2)[1] == lenient.step(3)[1] == -6 - 1 + 2
    assert lenient.evaluate(lambda _: 3) == lenient.evaluate(lambda _: [0, 0, 0.5, 0.5]) == 5


@given(arrays(bool, (3, 5)).filter(lambda allowed: allowed.any(axis=1).all()))
def test_the_nearest_allowed_action(allowed):
    nearest = [[min(np.flatnonzero(row), key=lambda b: abs(a - b)) for a in range(5)] for row in allowed]
    assert nearest_allowed(allowed).tolist() == nearest


@pytest.mark.parametrize(
    ("states", "last"),
    [
        ([0.5, -2], [-2]),
        ([(1, (2, True)), (3, (4, False))], [3, 4, 0]),
        ([("low", 7), ("high", 8), ("low", 9)], [1, 0, 9]),
        ([None, 5, (1, 2)], [0, 0, 1]),
        ([f"s{number}" for number in range(66)], [1, 0, 0, 0, 0, 0, 1]),
    ],
)
def test_any_state_becomes_numbers(states, last):
    def following(state, action, x):
        return states[states.index(state) + 1]

    terms = {"actions": [0], "exogenous": [0], "law": [1], "reward": lambda *_: 0}
    env = FeatureEnv(
        exobench.problem(start=states[0], horizon=len(states) - 1, next_state=following, **terms)
    )
    env.reset()
    observations = [env.step(0)[0] for _ in states[1:]]
    assert observations[-1].tolist() == [len(states) - 1, *last]
    assert all(each in env.observation_space for each in observations)
