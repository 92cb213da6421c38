"""Running an agent, and charging it for what it plays.

For any behaviour, the sum over an episode of V*(s) - Q*(s, a), at the states and actions played, has
that episode's regret as its mean. It is never negative, and is zero under an optimal policy.
"""

import copy
import inspect
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import gymnasium
import numpy as np

from exobench.errors import InputError
from exobench.gym.feature_env import FeatureEnv
from exobench.learners.shared.user_agent import Agent, AgentBatch
from exobench.scenarios import Scenario
from exobench.tabular.environment import Environment
from exobench.tabular.exact import optimal_values
from exobench.tabular.kernels import TIE


class _RunIsOver(BaseException):
    """Ends `learn`. It is no Exception, so that an agent's own handlers let it pass."""


class Referee(FeatureEnv):
    """Holds the law and V*, and keeps the account of one seed at a time."""

    def __init__(self, scenario: Scenario, batch: AgentBatch) -> None:
        super().__init__(scenario)
        self.batch, self.toolbox, self.shows_exogenous = batch, batch.toolbox, batch.sees_exogenous
        self.optimal, self.warned = optimal_values(scenario), False

    def supervise(self, agent: Agent, draws: np.random.Generator, choices: np.random.Generator) -> np.ndarray:
        """Lets the agent learn. Returns the regret charged for each episode that it began."""
        self.draws, self.choices = draws, choices
        self.charged: list[float] = []
        self.steps: list[tuple[int, int, int]] = []  # the history, state and action, in this episode
        self._stage, env = self._model.horizon, AgentEnv(self)
        env.action_space.seed(int(choices.integers(2**32)))  # so that `sample` repeats itself
        _REFEREES[id(env)] = self
        try:
            with suppress(_RunIsOver):
                agent.learn(env)
        finally:
            del _REFEREES[id(env)]
        self._finish_at_random()
        return np.array(self.charged)

    def final_policy(self, agent: Agent) -> np.ndarray:
        """Actions [node], or probabilities [node, action]."""
        graph = self.batch.graph
        # The end nodes are given the start's answer, which is never used.
        nodes = np.where(graph.node_stage < self._model.horizon, np.arange(graph.n_nodes), -1)
        states = graph.node_state[nodes]
        wants_masks = "masks" in inspect.signature(agent.act).parameters
        masks = {"masks": self._model.allowed[states]} if wants_masks else {}
        answer = agent.act(self._observation(graph.node_stage[nodes], states), **masks)
        return self._as_played("act()", states, answer)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        self._finish_at_random()
        self._end_if_over()
        return super().reset()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        self._end_if_over()
        self.toolbox.episode = len(self.charged)
        state, result = self._state, super().step(action)
        if result[-1]["action"] != action and not self.warned:
            self.warned = True
            warnings.warn(
                f"action {action} is forbidden in state {self.toolbox.labels.states[state]!r}. The nearest "
                "allowed one is played, here and from now on. env.action_masks() has those that are allowed.",
                stacklevel=3,
            )
        return result

    def _end_if_over(self) -> None:
        if len(self.charged) == self.batch.episodes:
            raise _RunIsOver

    def _finish_at_random(self) -> None:
        """Or leaving an episode early would be free."""
        while self.steps:
            self._advance(int(self.choices.choice(np.flatnonzero(self.action_masks()))))

    def _uniform(self) -> float:
        return self.draws.random()  # so every learner meets the same x

    def _advance(self, action: int) -> tuple[int, float]:
        self.steps.append((self._history, self._state, action))
        outcome = super()._advance(action)
        if self._stage == self._model.horizon:
            self.charged.append(self._shortfall(*np.transpose(self.steps)))
            self.steps.clear()
        return outcome

    def _shortfall(self, histories: np.ndarray, states: np.ndarray, actions: np.ndarray) -> float:
        model, law, stages = self.scenario.model, self.scenario.law, np.arange(len(states))
        next_states, rewards = model.tables.outcomes(states, actions)
        chances = law.table.reshape(-1, law.size)[law.context.index(model, stages, histories, actions)]
        returns = rewards + self.optimal[stages[:, None] + 1, self._next_history[histories], next_states]
        returns = np.where(chances > 0, chances * returns, 0)
        gaps = self.optimal[stages, histories, states] - returns.sum(axis=1)
        return float(gaps[gaps > TIE * np.abs(returns).sum(axis=1)].sum())


# An agent's environment finds its referee here, so that no attribute of it leads to the law.
_REFEREES: dict[int, Referee] = {}


class AgentEnv(gymnasium.Env):
    """All that an agent holds. It behaves as a `FeatureEnv`, but the run chooses x, and not `seed`."""

    def __init__(self, like: FeatureEnv) -> None:
        self.observation_space = copy.deepcopy(like.observation_space)
        self.action_space = copy.deepcopy(like.action_space)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        super().reset(seed=seed)
        return _referee_of(self).reset()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        return _referee_of(self).step(action)

    def action_masks(self) -> np.ndarray:
        return _referee_of(self).action_masks()


def _referee_of(env: AgentEnv) -> Referee:
    if id(env) not in _REFEREES:
        raise InputError(
            "this environment is a copy, or learn() has ended. Use the one that learn() is given."
        )
    return _REFEREES[id(env)]


def train(
    scenario: Scenario,
    batch: AgentBatch,
    draws: Sequence[np.random.Generator],
    choices: Sequence[np.random.Generator],
) -> Iterator[tuple[np.ndarray, float, np.ndarray]]:
    """For each seed: its episodes' estimated values, the exact value of its final policy, and that policy."""
    referee, environment = Referee(scenario, batch), Environment(scenario, batch.graph, seeds=1)
    best = referee.optimal[0, 0, scenario.model.start]
    for seed in range(batch.seeds):
        with batch.toolbox.noting_failures():
            agent = batch.instance(seed)
            charged = referee.supervise(agent, draws[seed], choices[seed])
            policy = referee.final_policy(agent)
        final = float(environment.value(policy[None])[0])
        values = np.full(batch.episodes, final)  # if `learn` returns early, the final policy plays the rest
        values[: len(charged)] = scenario.model.reported(best - charged)
        yield values, final, policy
