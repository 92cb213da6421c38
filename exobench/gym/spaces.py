"""The observation and action spaces of a `StepEnv`, and conversion between them and a step function."""

from typing import Any

import gymnasium
import numpy as np

from exobench.errors import InputError, NeedsTables
from exobench.gym.observations import state_features
from exobench.layouts import ListedLayout
from exobench.policies import Moment
from exobench.scenarios import Scenario

MOST_CHOICES = 2_000  # a column with more amounts is offered as a real number, and rounded


class Spaces:
    """The spaces of `scenario`.

    An observation holds the stage, the state's columns, and a backtest's features. The action space is
    `Discrete` for one column and `MultiDiscrete` for several; choice k is the k-th amount. If a column is
    real-valued, it is a `Box` of amounts.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._dynamics = dynamics = scenario.dynamics
        self._features = state_features(scenario) if isinstance(dynamics.state_layout, ListedLayout) else None
        first = scenario.paths_at(np.zeros((1, 1))).moment(0, 1)
        size = self.observations(first, dynamics.initial_states(1)).shape[1]
        self.observation_space = gymnasium.spaces.Box(-np.inf, np.inf, (size,), np.float32)
        self._low, high, self._step = np.array([each[1:] for each in dynamics.actions], dtype=float).T
        self._choices = [each.n_amounts for each in dynamics.actions]
        self._is_discrete = max(self._choices) <= MOST_CHOICES
        self.action_space: gymnasium.Space
        if not self._is_discrete:
            self.action_space = gymnasium.spaces.Box(self._low.astype(np.float32), high.astype(np.float32))
        elif len(self._choices) == 1:
            self.action_space = gymnasium.spaces.Discrete(int(self._choices[0]))
        else:
            self.action_space = gymnasium.spaces.MultiDiscrete(list(map(int, self._choices)))

    def observations(self, now: Moment, states: np.ndarray) -> np.ndarray:
        """`[path, feature]`: what an agent sees `now`, in `states[column, path]`."""
        columns = states.T if self._features is None else self._features[states[0].astype(int)]
        seen = np.empty((len(columns), 1 + columns.shape[1] + len(now.features)), np.float32)
        seen[:, 0] = now.stage
        seen[:, 1 : 1 + columns.shape[1]] = columns
        seen[:, 1 + columns.shape[1] :] = list(now.features.values())
        return seen

    def read_actions(self, source: str, given: Any, paths: int) -> np.ndarray:
        """The amounts `[column, path]` that `given` stands for: an element of the space for each of `paths`.

        A message about anything else starts with the words `source`.
        """
        try:
            plain = [each.tolist() if hasattr(each, "tolist") else each for each in given]
            rows = np.array(plain, dtype=float).reshape(paths, len(self._low))
        except (TypeError, ValueError):
            rows = np.full((1, len(self._low)), np.nan)
        is_valid = np.isfinite(rows)
        if self._is_discrete:
            is_valid &= (rows == np.floor(rows)) & (rows >= 0) & (rows < self._choices)
        if not is_valid.all():
            shown = repr(given[0] if isinstance(given, list) and paths == 1 else given)[:100]
            raise InputError(f"{source} {shown}, but an action must be in {self.action_space}.")
        return np.ascontiguousarray((self._low + rows * self._step if self._is_discrete else rows).T)

    def write_action(self, actions: np.ndarray) -> Any:
        """The element of the action space that stands for the amounts `actions[column, 1]`."""
        if not self._is_discrete:
            return actions[:, 0].astype(np.float32)
        choices = np.rint((actions[:, 0] - self._low) / self._step).astype(int)
        return choices if len(choices) > 1 else int(choices[0])

    def masks(self, stage: int, states: np.ndarray) -> np.ndarray:
        """Booleans `[path, choice]`: what each column may be at `stage` in `states`, taken alone."""
        if not self._is_discrete:
            raise NeedsTables("it asks for action masks, and the actions are real numbers here.")
        paths = states.shape[1]
        masks = []
        for column, count in enumerate(map(int, self._choices)):
            wanted = np.repeat(self._low[:, None], paths * count, axis=1)
            wanted[column] += np.tile(np.arange(count), paths) * self._step[column]
            allowed = self._dynamics.nearest_allowed(stage, states.repeat(count, axis=1), wanted)
            masks.append(np.isclose(allowed[column], wanted[column], rtol=1e-12).reshape(paths, count))
        return np.hstack(masks)
