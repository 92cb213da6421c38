"""Agents and environments without tables, and in continuing runs."""

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import exobench
from exobench import laws
from exobench.gym import FeatureEnv, StepEnv

SHOP = {"holding_cost": 1, "lost_sales_cost": 4, "lead_time": 2, "demand": laws.poisson(3), "tables": False}
SHOP |= {"against": "best_base_stock", "paths": 20}
EPISODIC = exobench.inventory(**SHOP, horizon=6)
CONTINUING = exobench.inventory(**SHOP, periods=40, feedback="censored")
BACKTEST = exobench.inventory(
    **SHOP | {"demand": laws.replay([3, 5, 2, 7, 4, 1], 2, known_ahead={"a": range(6)})}
)


def rule(stage, state):
    return max(0, 10 - sum(state))


class BaseStock(exobench.Agent):
    parameters = {"steps": exobench.Parameter(10**6)}
    endings = []

    def learn(self, env):
        observation, _ = env.reset()
        for _ in range(self.steps):
            observation, _, terminated, truncated, _ = env.step(self.act(observation[None])[0])
            if terminated or truncated:
                self.endings.append((terminated, truncated))
                observation, _ = env.reset()

    def act(self, observations):
        return np.maximum(0, 10 - observations[:, 1:3].sum(axis=1))


@pytest.mark.parametrize(
    "scenario", [EPISODIC, CONTINUING, BACKTEST], ids=["episodes", "continuing", "backtest"]
)
def test_an_agent_is_scored_as_the_same_rule_is(scenario):
    BaseStock.endings.clear()
    agent, as_rule = (exobench.simulate(scenario, each, episodes=5, seeds=2) for each in (BaseStock, rule))
    assert agent.values == pytest.approx(as_rule.values) and agent.final == pytest.approx(as_rule.final)
    assert (
        set(BaseStock.endings) == {(scenario is EPISODIC, scenario is not EPISODIC)} and not agent.not_trained
    )


@pytest.mark.parametrize(("scenario", "steps"), [(EPISODIC, 12), (CONTINUING, 7)])
def test_the_final_policy_plays_what_learn_left(scenario, steps):
    early = exobench.simulate(scenario, BaseStock, {"steps": steps}, episodes=5, seeds=1)
    assert early.values == pytest.approx(exobench.simulate(scenario, rule, episodes=5, seeds=1).values)
    with pytest.warns(UserWarning, match="played none"):
        assert exobench.simulate(scenario, BaseStock, {"steps": 0}, episodes=5, seeds=1).not_trained


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda agent, env: agent.make_env(), "has only the environment that learn"),
        (lambda agent, env: (env.reset(), env.step(1), env.reset()), "cannot be reset on the way"),
    ],
)
def test_a_continuing_run_has_one_environment_and_no_reset(misuse, message):
    with pytest.raises(exobench.InputError, match=message):
        exobench.simulate(CONTINUING, type("Misusing", (BaseStock,), {"learn": misuse}), seeds=1)


def test_training_on_an_environment_of_ones_own_is_marked():
    class Elsewhere(BaseStock):
        def learn(self, env):
            own = StepEnv(EPISODIC)
            own.reset()
            own.step(0)
            super().learn(env)

    with pytest.warns(UserWarning, match="did not give it"):
        assert exobench.simulate(EPISODIC, Elsewhere, episodes=2, seeds=1).not_trained


@pytest.mark.filterwarnings("ignore:.*(infinity|symmetric|spec|unwrapped)")
@pytest.mark.parametrize(
    ("name", "space"),
    [
        ("lost-sales-10", gymnasium.spaces.Discrete),
        ("serial-4", gymnasium.spaces.MultiDiscrete),
        ("airline-hub", gymnasium.spaces.MultiDiscrete),
    ],
)
def test_a_large_scenario_has_a_natural_action_space(name, space):
    env = gymnasium.make(f"exobench/{name}-v0").unwrapped
    check_env(env)
    assert type(env.action_space) is space and np.size(env.action_space.sample()) == len(
        env.scenario.dynamics.actions
    )
    with pytest.raises(exobench.InputError, match="StepEnv"):
        FeatureEnv(env.scenario)


def test_a_censored_reward_shows_only_sales_and_a_backtest_shows_its_features():
    source = laws.replay(
        [3, 9, 2], 1, ["2024-05-01", "2024-05-02", "2024-05-03"], {"a": [5, 6, 7]}, {"b": [1, 2, 3]}
    )
    env = StepEnv(exobench.inventory(holding_cost=1, lost_sales_cost=4, demand=source, feedback="censored"))
    observation, info = env.reset()
    assert observation.tolist() == [0, 0, 6, 1] and info["history"].tolist() == [3] and info["date"].day == 2
    observation, reward, _, _, info = env.step(5)
    assert (reward, info["sales"], observation.tolist()) == (20, 5, [0, 0, 7, 2])


@pytest.mark.parametrize("scenario", [EPISODIC, CONTINUING], ids=["episodes", "continuing"])
def test_the_ppo_example_runs(scenario):
    pytest.importorskip("stable_baselines3")
    from examples.deep import PPO

    run = exobench.simulate(scenario, PPO, episodes=30, seeds=1)
    assert np.isfinite(run.values).all() and not run.not_trained
