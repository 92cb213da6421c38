"""Counts an agent's episodes, over all its environments, and charges each with its regret.

The charge is the sum over the episode of V*(s) - Q*(s, a), at the states and actions played. For any
behaviour, its mean is that episode's regret. It is never negative, and is zero under an optimal policy.
"""

import copy
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from exobench.gym.feature_env import FeatureEnv
from exobench.learners.shared.toolbox import Toolbox
from exobench.scenarios import Scenario
from exobench.tabular.exact import optimal_values
from exobench.tabular.kernels import TIE


class RunIsOver(BaseException):
    """Ends `learn`. It is not an `Exception`, so that an agent's own handlers let it pass."""


class Referee:
    """What the seeds of a run share: the true law, the optimal values V* and the observations."""

    def __init__(self, scenario: Scenario, toolbox: Toolbox, shows_exogenous: bool) -> None:
        self.scenario = scenario
        self.toolbox = toolbox
        self.optimal = optimal_values(scenario)  # [stage, history, state]
        self.template = ChargedEnv(scenario)  # copied for each environment, so that its tables are shared
        self.template.shows_exogenous = shows_exogenous
        self.template.referee = self
        self._next_history = scenario.law.context.next_history(scenario.law.size)
        self._has_warned = False

    def charge(self, histories: np.ndarray, states: np.ndarray, actions: np.ndarray) -> float:
        """The sum of V*(s) - Q*(s, a) over one episode's `histories`, `states` and `actions`."""
        model = self.scenario.model
        law = self.scenario.law
        stages = np.arange(len(states))
        next_states, rewards = model.tables.outcomes(states, actions)
        chances = law.table.reshape(-1, law.size)[law.context.index(model, stages, histories, actions)]
        returns = rewards + self.optimal[stages[:, None] + 1, self._next_history[histories], next_states]
        weighted = np.where(chances > 0, chances * returns, 0)
        gaps = self.optimal[stages, histories, states] - weighted.sum(axis=1)
        return float(gaps[gaps > TIE * np.abs(weighted).sum(axis=1)].sum())

    def warn_of_forbidden(self, state: int, action: int) -> None:
        """Warn, once in a run, that `action` is forbidden in `state` and has been replaced."""
        if not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"action {action} is forbidden in state {self.toolbox.labels.states[state]!r}. The nearest "
                "allowed one is played, here and from now on. env.action_masks() has those that are allowed.",
                stacklevel=4,
            )


class Account:
    """One seed's episodes. They are numbered in the order of their first steps, in whichever environment.

    Args:
        template: The environment that is copied for each of the agent's.
        episodes: How many the agent may play in all.
        draws: The random stream of x, which is the same for every learner.
        choices: The random stream of the actions that are taken on the agent's behalf.
    """

    def __init__(
        self, template: Any, episodes: int, draws: np.random.Generator, choices: np.random.Generator
    ) -> None:
        self.template = template
        self.episodes = episodes
        self.draws = draws
        self.choices = choices
        self.begun = 0
        self.charges: dict[int, float] = {}  # of the finished episodes, by number
        self.envs: list[Any] = []

    def new_env(self) -> Any:
        """A further environment whose episodes go to this account."""
        env = copy.copy(self.template)
        env.account = self
        env.steps = []
        self.envs.append(env)
        return env

    def begin_episode(self) -> int:
        """The number of the next episode. Raises `RunIsOver` if none is left."""
        if self.begun == self.episodes:
            raise RunIsOver
        self.begun += 1
        return self.begun - 1

    def end_if_all_played(self) -> None:
        """Raise `RunIsOver` if every episode of the run is finished."""
        if len(self.charges) == self.episodes:
            raise RunIsOver


class ChargedEnv(FeatureEnv):
    """The real environment behind each one that an agent holds. `Account.new_env` makes it."""

    account: Account
    referee: Referee
    _episode: int  # the number of the episode under way
    steps: list[tuple[int, int, int]]  # the history, state and action of each step of the episode under way

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Start again, and return the observation and the info. `seed` and `options` have no effect."""
        self.finish_at_random()
        self.account.end_if_all_played()
        return super().reset()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        """Play `action` as `FeatureEnv` does. An episode counts from its first step."""
        account = self.account
        account.end_if_all_played()
        toolbox = self.referee.toolbox
        toolbox.episode = self._episode if self.steps else min(account.begun, account.episodes - 1)
        action = self._checked(action)
        if not self.steps:
            self._episode = account.begin_episode()
            # All of an episode's x are drawn at once, so that they do not depend on other environments.
            self._uniforms = account.draws.random(self._model.horizon)
        if not self._model.allowed[self._state, action]:
            self.referee.warn_of_forbidden(self._state, action)
        return super().step(action)

    def finish(self, choose: Callable[[int, int], int]) -> None:
        """Play out the episode under way, if any, with the allowed action `choose(stage, state)`."""
        while self.steps:
            self._advance(choose(self._stage, self._state))

    def finish_at_random(self) -> None:
        """Finish an abandoned episode with random actions, so that quitting does not avoid regret."""
        allowed = self._model.allowed
        self.finish(lambda _, state: int(self.account.choices.choice(np.flatnonzero(allowed[state]))))

    def _uniform(self) -> float:
        return self._uniforms[self._stage]

    def _report_step(self) -> None:
        """These steps are charged, so there is nothing to report."""

    def _advance(self, action: int) -> tuple[int, float]:
        self.steps.append((self._history, self._state, action))
        outcome = super()._advance(action)
        if self._stage == self._model.horizon:
            self.account.charges[self._episode] = self.referee.charge(*np.transpose(self.steps))
            self.steps.clear()
        return outcome
