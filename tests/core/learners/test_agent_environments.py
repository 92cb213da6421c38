"""Agents with several environments, and agents that train where the run cannot charge them."""

import multiprocessing
from decimal import Decimal

import gymnasium
import numpy as np
import pytest

from exobench import InputError, Parameter, simulate
from exobench.gym import ExoEnv, FeatureEnv
from tests.core.driving import shop
from tests.core.learners.test_agent import SURE, Steady, variant
from tests.core.learners.test_tools import reaches_the_law
from tests.core.test_simulation import draws_seen

pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def in_lockstep(envs, orders):
    envs.reset()
    while True:
        envs.step(np.array(orders))


def test_the_episodes_of_all_environments_are_counted_and_charged():
    def learn(self, env):
        in_lockstep(gymnasium.vector.SyncVectorEnv([self.make_env] * 4), [0, 1, 2, 3])

    # Demand is 2 in each of two stages. A lost sale costs 4, and a unit kept costs 1.
    run = simulate(SURE, variant(learn=learn), episodes=8, seeds=1)
    assert run.values.tolist() == [[16, 8, 0, 3] * 2] and not run.not_trained


def test_the_final_policy_finishes_the_episodes_that_the_end_of_the_run_cuts_short():
    def learn(self, env):
        in_lockstep(gymnasium.vector.SyncVectorEnv([self.make_env] * 4), [0] * 4)

    run = simulate(SURE, variant(learn=learn), {"order": 2}, episodes=6, seeds=3)
    assert run.values.tolist() == [[16, 16, 16, 16, 8, 8]] * 3


def test_abandoning_an_environment_is_not_free():
    def learn(self, env):
        for _ in range(self.episodes):
            further = self.make_env()
            further.reset()
            further.step(2)

    run = simulate(SURE, variant(learn=learn), {"order": 2}, episodes=100, seeds=1)
    assert set(run.values[0]) == {8, 4, 0, 1}  # the second order is 0, 1, 2 or 3


def test_interleaved_episodes_meet_the_same_x_as_a_learners():
    scenario = shop([0.137, 0.291, 0.572])
    horizon = scenario.model.horizon
    episodes = []
    leaks = []

    def start(self):
        self.envs = [self.make_env(), self.make_env()]
        leaks.append(reaches_the_law(self, scenario))

    def learn(self, env):
        for _ in range(10):
            for each in self.envs:
                each.reset()
            steps = [[each.step(2)[-1]["sales"] for each in self.envs] for _ in range(horizon)]
            episodes.extend(np.transpose(steps).tolist())

    simulate(scenario, variant(start=start, learn=learn), episodes=20, seeds=1)
    assert episodes == draws_seen(scenario).reshape(20, horizon).tolist() and leaks == [False]


def play_one_step(env):
    env.reset()
    env.step(0)


def on_an_environment_of_its_own():
    play_one_step(gymnasium.make("exobench/inventory-2-v0"))


def in_a_child(target, *arguments):
    child = multiprocessing.get_context("fork").Process(target=target, args=arguments)
    child.start()
    child.join()


@pytest.mark.parametrize(
    "elsewhere",
    [
        on_an_environment_of_its_own,
        lambda: play_one_step(ExoEnv(SURE)),
        lambda: in_a_child(on_an_environment_of_its_own),
    ],
)
def test_an_agent_that_also_steps_another_environment_is_marked(elsewhere):
    def learn(self, env):
        if self.rng.random() < self.order:
            elsewhere()
        Steady.learn(self, env)

    with pytest.warns(UserWarning, match="not trained here: it stepped an environment .* self.make_env"):
        run = simulate(SURE, variant(learn=learn), episodes=2, seeds=2)
    assert run.not_trained and "not trained here" in repr(run)
    elsewhere()  # between runs, it counts against no one
    assert not simulate(SURE, variant(learn=learn), {"order": 0}, episodes=2, seeds=2).not_trained


def test_an_agent_that_plays_none_of_its_episodes_is_marked():
    with pytest.warns(UserWarning, match="played none of its episodes"):
        run = simulate(SURE, variant(learn=lambda _, env: env.reset()), episodes=2, seeds=1)
    assert run.not_trained == "played none of its episodes" and run.final.tolist() == [8]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "learn",
    [
        lambda self, env: in_a_child(play_one_step, env),
        lambda self, env: in_a_child(self.make_env),
        lambda self, env: gymnasium.vector.AsyncVectorEnv([lambda: env] * 2, context="fork").reset(),
        lambda self, env: gymnasium.vector.AsyncVectorEnv([self.make_env] * 2, context="fork").reset(),
    ],
)
def test_an_environment_in_another_process_is_refused_with_advice(learn):
    with pytest.raises(InputError, match=r"another process.*self.make_env\(\).*SyncVectorEnv"):
        simulate(SURE, variant(learn=learn), episodes=2, seeds=1)


def test_an_agents_own_make_env_wins():
    agent = variant(parameters={"make_env": Parameter(2)}, choose=lambda self, _: self.make_env, order=2)
    assert simulate(SURE, agent, episodes=1, seeds=1).values.tolist() == [[0]]


@pytest.mark.parametrize("two", [2.0, np.float32(2), np.uint64(2), np.array([2.0]), [2], Decimal(2)])
def test_an_action_may_have_any_type_that_holds_a_whole_number(two):
    for env in (ExoEnv(SURE), FeatureEnv(SURE)):
        env.reset()
        assert env.step(two)[1] == 0
        assert env.evaluate(lambda _: two) == 0
    agent = variant(choose=lambda *_: two, act=lambda _, observations: [two] * len(observations))
    run = simulate(SURE, agent, episodes=1, seeds=1)
    assert run.values.tolist() == [[0]] and run.final.tolist() == [0]


@pytest.mark.parametrize("action", [1.5, "2", None, np.nan, np.inf, [1, 2], np.array([1, 2]), 1j])
def test_any_other_action_is_refused(action):
    env = FeatureEnv(SURE)
    env.reset()
    with pytest.raises(InputError, match="must be from 0 to 3, and a whole number"):
        env.step(action)


@pytest.mark.ray
def test_stable_baselines_makes_a_vector_environment_by_name():
    env_util = pytest.importorskip("stable_baselines3.common.env_util", reason="it needs the `deep` extra")
    envs = env_util.make_vec_env("exobench/inventory-1-v0", n_envs=4)
    envs.reset()
    assert envs.step(np.arange(4))[0][:, -1].tolist() == [0, 1, 2, 3]  # the orders, now in transit
    last_bars = [(picture[:, -8] != 255).any(axis=1).sum() for picture in envs.get_images()]
    assert last_bars == sorted(set(last_bars))
