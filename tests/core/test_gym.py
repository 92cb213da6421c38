"""Scenarios as Gymnasium environments."""

import dataclasses

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import exobench
from exobench import InputError, Model, Scenario
from exobench.gym import ExoEnv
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
