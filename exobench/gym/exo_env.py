"""The environment whose observation is a pair of numbers, for tabular methods."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import gymnasium
import numpy as np

from exobench.errors import InputError, as_numbers, unknown
from exobench.scenarios import Scenario
from exobench.tabular.environment import cumulative
from exobench.tabular.exact import evaluate


class ExoEnv(gymnasium.Env):
    """An observation is (stage, state number). The reward is what the feedback shows; a cost is negative.

    The last reward includes the terminal value.
    """

    metadata = {"render_modes": ["ansi", "human"], "render_fps": 1}

    def __init__(self, scenario: Scenario, render_mode: str | None = None) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.scenario, self._model, self.render_mode = scenario, scenario.seen_model, render_mode
        self.observation_space: gymnasium.Space = gymnasium.spaces.MultiDiscrete(
            [self._model.horizon + 1, self._model.n_states]
        )
        self.action_space = gymnasium.spaces.Discrete(self._model.n_actions)
        self._cumulative = cumulative(scenario.law.table).reshape(-1, scenario.law.size)
        self._next_history = scenario.law.context.next_history(scenario.law.size)
        self._stage, self._history, self._state = self._model.horizon, 0, self._model.start

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        super().reset(seed=seed)
        self._stage, self._history, self._state = 0, 0, self._model.start
        return self._show(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        action = self._checked(action)
        if not self._model.allowed[self._state, action]:
            raise InputError(self.scenario.forbidden(self._state, action))
        _, reward = self._advance(action)
        return self._show(), reward, self._stage == self._model.horizon, False, {}

    def action_masks(self) -> np.ndarray:
        """Booleans [action]: those that are allowed now."""
        return self._model.allowed[self._state].copy()

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        columns, cells = self.scenario.labels_of("state").columns, self._states_as_text[self._state]
        state = ", ".join(f"{column} {cell}" for column, cell in zip(columns, cells, strict=True))
        text = f"After {self._stage} of {self._model.horizon} stages: {state}"
        if self.render_mode == "ansi":
            return text
        print(text)
        return None

    def evaluate(self, policy: Callable[[np.ndarray], Any]) -> float:
        """The exact value, in the user's units, of a map from observations to actions or to probabilities."""
        table = self._tabulated(policy)
        # One-hot whole numbers are probabilities too, and must not be read as actions for each history.
        return evaluate(self.scenario, table.astype(float) if table.ndim == 3 else table)

    def _tabulated(self, policy: Callable[[np.ndarray], Any]) -> np.ndarray:
        stages, states = range(self._model.horizon), range(self._model.n_states)
        answers = [[policy(self._observation(stage, state)) for state in states] for stage in stages]
        return as_numbers("the policy's answers", answers)

    @cached_property
    def _states_as_text(self) -> np.ndarray:
        return self.scenario.labels_of("state").as_text()

    def _observation(self, stage: Any, state: Any) -> np.ndarray:
        return np.array([stage, state])

    def _show(self) -> np.ndarray:
        if self.render_mode == "human":
            self.render()
        return self._observation(self._stage, self._state)

    def _checked(self, action: Any) -> int:
        if self._stage == self._model.horizon:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset().")
        if not self.action_space.contains(action):
            raise InputError(f"the action is {action!r}, but must be from 0 to {self._model.n_actions - 1}.")
        return int(action)

    def _uniform(self) -> float:
        return self.np_random.random()

    def _advance(self, action: int) -> tuple[int, float]:
        """Plays an allowed action. Returns x and the reward."""
        model = self._model
        context = self.scenario.law.context.index(model, self._stage, self._history, action)
        x = int(self._cumulative[context].searchsorted(self._uniform(), side="right"))
        state, reward = model.tables.step(self._state, action, x)
        self._state, self._history = int(state), int(self._next_history[self._history, x])
        self._stage += 1
        if self._stage == model.horizon:
            reward += model.terminal[state]
        return x, float(reward)
