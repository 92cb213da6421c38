"""The environment whose observations a network can use."""

from collections.abc import Callable
from typing import Any

import gymnasium
import numpy as np

from exobench.capabilities import Sales
from exobench.errors import InputError
from exobench.gym.exo_env import ExoEnv
from exobench.gym.observations import state_features
from exobench.learners.shared.policies import as_array, checked_actions, checked_probabilities
from exobench.scenarios import Scenario
from exobench.tabular.exact import evaluate


def nearest_allowed(allowed: np.ndarray) -> np.ndarray:
    """[state, action] -> the allowed action whose number is nearest, the lower on a tie."""
    numbers = np.arange(allowed.shape[1], dtype=np.int32)
    far = 2 * allowed.shape[1]
    below = np.maximum.accumulate(np.where(allowed, numbers, -far), axis=1)
    above = np.minimum.accumulate(np.where(allowed, numbers, far)[:, ::-1], axis=1)[:, ::-1]
    return np.where(numbers - below <= above - numbers, below, above)


class FeatureEnv(ExoEnv):
    """A scenario as a Gymnasium environment, which shows the stage and the state's columns as float32.

    Most libraries assume that any action may be taken, so a forbidden one is replaced by the nearest
    allowed one. `info` has the next `action_mask`, the `action` played, and `sales` where there are any.
    """

    shows_exogenous = False

    def __init__(self, scenario: Scenario, render_mode: str | None = None) -> None:
        super().__init__(scenario, render_mode)
        self._features = state_features(scenario)
        self._nearest = nearest_allowed(self._model.allowed)
        self._shelf = self._model.available if isinstance(self._model, Sales) else None
        low = np.insert(self._features.min(axis=0), 0, 0)
        high = np.insert(self._features.max(axis=0), 0, self._model.horizon)
        self.observation_space = gymnasium.spaces.Box(low, np.where(high > low, high, low + 1))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Start an episode, and return its first observation and the info. `seed` seeds the draws of x."""
        return super().reset(seed=seed)[0], self._mask()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        """Play `action`. Returns the observation, the reward, terminated, truncated and the info."""
        state = self._state
        played = int(self._nearest[state, self._checked(action)])
        x, reward = self._advance(played)
        info = self._mask() | {"action": played}
        if self._shelf is not None:
            info["sales"] = min(x, int(self._shelf[state, played]))
        if self.shows_exogenous:
            info["exogenous"] = x
        return self._show(), reward, self._stage == self._model.horizon, False, info

    def evaluate(self, policy: Callable[[np.ndarray], Any]) -> float:
        """The exact value, in the user's units, of a map from observations to actions or to probabilities."""
        table = self._tabulated(policy)
        model = self._model
        states = np.tile(np.arange(model.n_states), model.horizon)
        played = self._as_played("the policy", states, table.reshape(-1, *table.shape[2:]))
        return evaluate(self.scenario, played.reshape(model.horizon, model.n_states, *played.shape[1:]))

    def _as_played(self, source: str, states: np.ndarray, answer: Any) -> np.ndarray:
        """The checked actions [n] or probabilities [n, action] in these states, with none forbidden."""
        if isinstance(answer, list | tuple):
            answer = [self._plain(each) for each in answer]
        array, described = as_array(source, answer)
        shape = len(states), self._model.n_actions
        if array.shape == (len(states), 1) != shape:  # a column of actions
            array = array[:, 0]
        if array.shape == shape[:1]:
            return self._nearest[states, checked_actions(source, array, shape[1])]
        if array.shape != shape:
            raise InputError(
                f"{source} returned {described}. Return actions of shape {shape[:1]}, "
                f"or probabilities of shape {shape}."
            )
        played = np.zeros(shape)
        rows = np.arange(len(states))[:, None]
        np.add.at(played, (rows, self._nearest[states]), checked_probabilities(source, array))
        return played

    def _observation(self, stage: Any, state: Any) -> np.ndarray:
        return np.concatenate([np.asarray(stage, np.float32)[..., None], self._features[state]], axis=-1)

    def _mask(self) -> dict[str, Any]:
        return {"action_mask": self.action_masks().astype(np.int8)}  # as `action_space.sample` wants it
