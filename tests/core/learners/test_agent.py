"""Agents that run their own loop: what they are shown, and what they are charged."""

import copy
import runpy
import subprocess
import sys

import numpy as np
import pytest

import exobench
from exobench import Agent, InputError, Parameter, laws, simulate, solve
from tests.commands import ROOT
from tests.core.cases import best_value, random_case, value_of_mixed
from tests.core.driving import shop
from tests.core.learners.test_tools import CAPPED, reaches_the_law
from tests.core.test_simulation import draws_seen

SURE = shop([0, 0, 1, 0], horizon=2)  # demand is always 2


class Steady(Agent):
    parameters = {"order": Parameter(1)}

    def learn(self, env):
        while True:
            (observation, _), done = env.reset(), False
            while not done:
                observation, _, done, _, info = env.step(self.choose(observation))
                self.notice(env, info)

    def choose(self, observation):
        return self.act(observation[None])[0]

    def notice(self, env, info):
        pass

    def act(self, observations):
        return np.full(len(observations), self.order)


class Tabular(Agent):
    """Epsilon-greedy Q-learning on the observations."""

    parameters = {"epsilon": Parameter(0.3)}

    def learn(self, env):
        self.q = np.zeros((*env.observation_space.high.astype(int) + 1, env.action_space.n))
        visits = np.zeros(self.q.shape)
        while True:
            here, done = tuple(env.reset()[0].astype(int)), False
            while not done:
                explore = self.rng.random() < self.epsilon
                action = env.action_space.sample() if explore else self.q[here].argmax()
                after, reward, done, _, _ = env.step(action)
                taken, here = (*here, action), tuple(after.astype(int))
                visits[taken] += 1
                self.q[taken] += (reward + self.q[here].max() - self.q[taken]) / visits[taken] ** 0.8
            self.log("tried", np.count_nonzero(visits))

    def act(self, observations):
        return self.q[tuple(observations.astype(int).T)].argmax(axis=1)


def variant(**members):
    return type("Mine", (Steady,), members)


@pytest.mark.parametrize("kind", ["iid", "stages", "markov-1", "by-action", "mixed"])
def test_the_charged_regret_has_the_exact_one_as_its_mean(kind):
    case = random_case(5, kind, objective="cost" if kind == "iid" else "reward")
    table = np.random.default_rng(0).dirichlet(np.ones(3), size=(3, 4))

    def act(self, observations):  # a bare model's states are one-hot
        return table[observations[:, 0].astype(int), observations[:, 1:].argmax(axis=1)]

    agent = variant(act=act, choose=lambda self, seen: self.rng.choice(3, p=self.act(seen[None])[0]))
    run, exact = simulate(case.scenario, agent, episodes=800, seeds=1), value_of_mixed(case, table)
    error = run.values.std() / np.sqrt(800)
    assert abs(run.values.mean() - exact) < 3.5 * error < 0.2 * abs(best_value(case) - exact)
    assert run.regret[0, -1] / 800 == pytest.approx(
        abs(best_value(case) - run.values.mean())
    )  # none is negative
    assert run.final == pytest.approx([exact])


@pytest.mark.parametrize("feedback", ["reward", "censored"])
def test_an_optimal_policy_is_charged_nothing(feedback):
    scenario = shop(laws.poisson(1.3, max=5), unit_cost=0.7, salvage=0.3, feedback=feedback)
    best = solve(scenario).policy[:, 0]
    agent = variant(act=lambda self, observations: best[tuple(observations.astype(int).T)])
    run = simulate(scenario, agent, episodes=30, seeds=2)
    assert not run.regret.any() and run.final == pytest.approx(solve(scenario).value)
    reached = run.policy[:, 0] >= 0
    assert reached.sum() == 13 and np.array_equal(run.policy[:, 0][reached], best[reached])


def test_exploring_is_charged_though_the_final_policy_is_optimal():
    run = simulate(SURE, Tabular, episodes=150, seeds=3)
    assert run.final.tolist() == [0, 0, 0] and (run.values[:, -50:].mean(axis=1) > 0.5).all()
    assert run.logged["tried"][:, 0].tolist() == [2, 2, 2] and not np.isnan(run.logged["tried"]).any()
    assert np.array_equal(simulate(SURE, Tabular, episodes=150, seeds=range(2, 3)).values, run.values[2:])
    assert "estimated regret" in repr(run)


@pytest.mark.parametrize("sees_exogenous", [False, True])
def test_an_agent_meets_the_same_x_as_a_learner_and_not_the_law(sees_exogenous):
    scenario, infos, leaks = shop([0.137, 0.291, 0.572]), [], []

    def notice(self, env, info):
        infos.append(info)
        if len(infos) == 5:
            leaks.append(reaches_the_law((self, env, info), scenario))

    agent = variant(notice=notice, sees_exogenous=sees_exogenous)
    simulate(scenario, agent, {"order": 2}, episodes=20, seeds=1)
    assert leaks == [False]
    assert [info["sales"] for info in infos] == draws_seen(scenario).ravel().tolist()
    assert infos[0].keys() == {"action", "action_mask", "sales", *["exogenous"] * sees_exogenous}


def test_an_episode_that_is_cut_short_is_finished_at_random():
    def learn(self, env):
        while True:
            env.reset()
            env.reset()  # before any step, this is free
            env.step(2)

    run = simulate(SURE, variant(learn=learn), episodes=200, seeds=1)
    assert set(run.values[0]) == {8, 4, 0, 1}  # the second order is 0, 1, 2 or 3


def test_if_learn_returns_early_the_final_policy_plays_the_rest():
    def learn(self, env):
        env.reset()
        env.step(0)
        env.step(0)

    assert simulate(SURE, variant(learn=learn), episodes=3, seeds=1).values.tolist() == [[16, 8, 8]]


def test_an_agents_own_handlers_do_not_keep_the_run_going():
    def learn(self, env):
        for _ in range(3):
            try:
                Steady.learn(self, env)
            except Exception:
                self.order = 0

    assert simulate(SURE, variant(learn=learn), episodes=2, seeds=1).final.tolist() == [8]


def test_a_forbidden_action_is_played_and_evaluated_as_the_nearest_allowed_one():
    # It tops the stock up to 2, which costs (2 + 1 + 0 + 4) / 4 in each stage, and is optimal.
    with pytest.warns(
        UserWarning, match="action 3 is forbidden in state 0. The nearest allowed one is played"
    ):
        run = simulate(CAPPED, Steady, {"order": 3}, episodes=5, seeds=1)
    assert run.values == pytest.approx(3.5) and run.final == pytest.approx(3.5)


@pytest.mark.filterwarnings("ignore:Mine was not trained here")
def test_act_is_given_masks_if_it_asks():
    agent = variant(
        learn=lambda *_: None, act=lambda self, _, masks: masks / masks.sum(axis=1, keepdims=True)
    )
    assert simulate(CAPPED, agent, episodes=1, seeds=1).final == pytest.approx(
        exobench.describe(CAPPED)["random"]
    )


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({"learn": Agent.learn}, r"Mine has no learn\(\). Define it"),
        ({"act": Agent.act}, r"Mine has no act\(\)"),
        ({"parameters": {"act": Parameter(1)}}, "'act', a name that is taken"),
        ({"choose": lambda *_: 4}, "the action is 4, but must be from 0 to 3.\nIn seed 0, episode 1."),
        (
            {"choose": lambda *_: 0, "act": lambda *_: 1},
            r"act\(\) returned int64 of shape \(\). Return actions",
        ),
        ({"choose": lambda *_: 0, "act": lambda _, seen: seen[:, 0] - 1}, r"act\(\) returned -1"),
        ({"learn": lambda _, env: copy.deepcopy(env).reset()}, "this environment is a copy"),
    ],
)
def test_a_broken_agent_is_explained(members, message):
    with pytest.raises(InputError, match=message):
        simulate(SURE, variant(**members), episodes=2, seeds=1)


@pytest.mark.ray
@pytest.mark.parametrize("name", ["PPO", "DQN"])
def test_the_deep_examples_repeat_themselves_and_beat_chance(name):
    pytest.importorskip("stable_baselines3", reason="it needs the `deep` extra")
    agent = runpy.run_path(ROOT / "examples" / "deep.py")[name]
    both, second = (simulate(SURE, agent, episodes=200, seeds=seeds) for seeds in (2, range(1, 2)))
    assert np.array_equal(both.values[1:], second.values)
    assert both.final.mean() < exobench.describe(SURE)["random"]


def test_importing_the_core_needs_neither_gymnasium_nor_numba():
    code = "import sys, exobench; exobench.learners.built_in_learners(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert not {"gymnasium", "numba"} & set(loaded.split())
