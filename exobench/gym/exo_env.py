"""The environment whose observation is a pair of numbers, for tabular methods."""

from collections.abc import Callable
from functools import cached_property
from numbers import Number
from typing import Any

import gymnasium
import numpy as np

from exobench.errors import InputError, as_numbers, unknown
from exobench.gym import watching
from exobench.gym.pictures import bar_chart
from exobench.gym.step_env import require_tables
from exobench.scenarios import Scenario
from exobench.simulated.paths import cumulative
from exobench.tabular.exact import evaluate


def whole_number(value: Any) -> int | None:
    """The whole number that `value` holds, as 2, 2.0, [2] and an array or tensor of one 2 do; else None."""
    try:
        while isinstance(value, list | tuple):
            (value,) = value
        number = value.item() if hasattr(value, "item") else value
        return int(number) if isinstance(number, Number) and number == int(number) else None  # type: ignore[call-overload]
    except (TypeError, ValueError, OverflowError, RuntimeError):  # several numbers, NaN or infinity
        return None


class ExoEnv(gymnasium.Env):
    """A scenario as a Gymnasium environment, whose observation is (stage, state number).

    The reward is what the feedback shows, and a cost is negative. The last one includes the terminal value.

    Args:
        scenario: The problem, with its law and feedback.
        render_mode: "ansi" for a line of text, "human" to print that, or "rgb_array" for a picture.
    """

    metadata = {"render_modes": ["ansi", "human", "rgb_array"], "render_fps": 1}

    def __init__(self, scenario: Scenario, render_mode: str | None = None) -> None:
        require_tables(scenario, type(self).__name__)
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.scenario = scenario
        self.render_mode = render_mode
        self._model = scenario.seen_model
        self.observation_space: gymnasium.Space = gymnasium.spaces.MultiDiscrete(
            [self._model.horizon + 1, self._model.n_states]
        )
        self.action_space = gymnasium.spaces.Discrete(self._model.n_actions)
        self._cumulative = cumulative(scenario.law.table).reshape(-1, scenario.law.size)
        self._next_history = scenario.law.context.next_history(scenario.law.size)
        self._stage = self._model.horizon  # no episode is under way
        self._history = 0
        self._state = self._model.start

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Start an episode, and return its first observation and the info. `seed` seeds the draws of x."""
        super().reset(seed=seed)
        self._stage = 0
        self._history = 0
        self._state = self._model.start
        return self._show(), {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        """Play an allowed `action`. Returns the observation, reward, terminated, truncated and info."""
        action = self._checked(action)
        if not self._model.allowed[self._state, action]:
            raise InputError(self.scenario.forbidden(self._state, action))
        _, reward = self._advance(action)
        return self._show(), reward, self._stage == self._model.horizon, False, {}

    def action_masks(self) -> np.ndarray:
        """Booleans [action]: those that are allowed now."""
        return self._model.allowed[self._state].copy()

    def render(self) -> Any:
        """The state, as `render_mode` asks: a line of text, returned or printed, or a bar chart."""
        if self.render_mode is None:
            return None
        if self.render_mode == "rgb_array":
            return bar_chart(self._observation(self._stage, self._state), self.observation_space)
        columns = self.scenario.labels_of("state").columns
        cells = self._states_as_text[self._state]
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
        stages = range(self._model.horizon)
        states = range(self._model.n_states)
        answers = [[policy(self._observation(stage, state)) for state in states] for stage in stages]
        answers = [[self._plain(answer) for answer in row] for row in answers]
        return as_numbers("the policy's answers", answers)

    def _plain(self, answer: Any) -> Any:
        """A policy's answer for one observation: as an int if it is an action, and otherwise as it is."""
        number = whole_number(answer)
        is_probability = self._model.n_actions == 1 and number == 1
        return answer if number is None or is_probability else number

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
        number = whole_number(action)
        if number is None or not 0 <= number < self._model.n_actions:
            whole = "" if number is not None else ", and a whole number"
            last = self._model.n_actions - 1
            raise InputError(f"the action is {action!r}, but must be from 0 to {last}{whole}.")
        return number

    def _report_step(self) -> None:
        """If an agent's run is under way, it must know of this episode, which it does not charge."""
        if self._stage == 0:
            watching.report(watching.OUTSIDE_STEP)

    def _uniform(self) -> float:
        return self.np_random.random()

    def _advance(self, action: int) -> tuple[int, float]:
        """Plays an allowed action. Returns x and the reward."""
        self._report_step()
        model = self._model
        context = self.scenario.law.context.index(model, self._stage, self._history, action)
        x = int(self._cumulative[context].searchsorted(self._uniform(), side="right"))
        state, reward = model.tables.step(self._state, action, x)
        self._state = int(state)
        self._history = int(self._next_history[self._history, x])
        self._stage += 1
        if self._stage == model.horizon:
            reward += model.terminal[state]
        return x, float(reward)
