"""Any scenario as a Gymnasium environment. Needs the `gym` extra."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from exobench.errors import InputError, as_numbers
from exobench.planning.environment import cumulative
from exobench.planning.exact import evaluate
from exobench.scenarios import Scenario


class ExoEnv(gymnasium.Env):
    """An observation is (stage, state number). The reward is what the feedback shows; a cost is negative."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self._model = scenario, scenario.seen_model
        self.observation_space = gymnasium.spaces.MultiDiscrete(
            [self._model.horizon + 1, self._model.n_states]
        )
        self.action_space = gymnasium.spaces.Discrete(self._model.n_actions)
        self._cumulative = cumulative(scenario.law.table).reshape(-1, scenario.law.size)
        self._next_history = scenario.law.context.next_history(scenario.law.size)
        self._stage, self._history, self._state = self._model.horizon, 0, self._model.start

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        super().reset(seed=seed)
        self._stage, self._history, self._state = 0, 0, self._model.start
        return np.array([self._stage, self._state]), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        model = self._model
        if self._stage == model.horizon:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset().")
        if not self.action_space.contains(action):
            raise InputError(f"the action is {action!r}, but must be from 0 to {model.n_actions - 1}.")
        action = int(action)
        context = self.scenario.law.context.index(model, self._stage, self._history, action)
        x = np.searchsorted(self._cumulative[context], self.np_random.random(), side="right")
        reward = float(model.reward[self._state, action, x])
        self._state, self._history = (
            int(model.next_state[self._state, action, x]),
            self._next_history[self._history, x],
        )
        self._stage += 1
        return np.array([self._stage, self._state]), reward, self._stage == model.horizon, False, {}

    def evaluate(self, policy: Callable[[np.ndarray], Any]) -> float:
        """The exact value, in the user's units, of a map from observations to actions or to probabilities."""
        stages, states = range(self._model.horizon), range(self._model.n_states)
        answers = [[policy(np.array([stage, state])) for state in states] for stage in stages]
        table = as_numbers("the policy's answers", answers)
        # One-hot whole numbers are probabilities too, and must not be read as actions for each history.
        return evaluate(self.scenario, table.astype(float) if table.ndim == 3 else table)
