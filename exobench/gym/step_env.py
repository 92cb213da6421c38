"""The environment that runs on a scenario's step function: at any size, and in continuing runs."""

from typing import Any

import gymnasium
import numpy as np

from exobench.errors import InputError, unknown
from exobench.gym import watching
from exobench.gym.pictures import bar_chart
from exobench.gym.spaces import Spaces
from exobench.policies import Moment
from exobench.scenarios import Scenario
from exobench.simulated.evaluation import Step, reported
from exobench.simulated.paths import Paths
from exobench.stock import WithSales


class StepEnv(gymnasium.Env):
    """Any scenario as a Gymnasium environment, whose observation holds the stage and the state's columns.

    The reward is what the feedback shows, and a cost is negative. An action has one choice for each column,
    such as each site's order, and a forbidden one is replaced by the nearest allowed one. An episode ends
    as terminated, and a continuing run as truncated. `info` has the `action` played, and `sales` where there
    are any. In a backtest it has the coming period's `date` and `features`, and `reset` gives the `history`.

    Args:
        scenario: The problem, with its law and feedback.
        render_mode: "ansi" for a line of text, "human" to print that, or "rgb_array" for a picture.
    """

    metadata = {"render_modes": ["ansi", "human", "rgb_array"], "render_fps": 1}
    shows_exogenous = False

    def __init__(self, scenario: Scenario, render_mode: str | None = None) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise unknown("render_mode", render_mode, self.metadata["render_modes"])
        self.scenario = scenario
        self.render_mode = render_mode
        self._dynamics = scenario.dynamics
        self._spaces = Spaces(scenario)
        self.observation_space = self._spaces.observation_space
        self.action_space = self._spaces.action_space
        self._length = scenario.periods or self._dynamics.horizon
        self._period = self._length  # nothing is under way
        self._states = self._dynamics.initial_states(1)
        self._paths = scenario.paths_at(np.zeros((self._length, 1)))

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Start again, and return the first observation and the info. `seed` seeds the draws of x."""
        super().reset(seed=seed)
        self._period = 0
        self._states = self._dynamics.initial_states(1)
        info = self._info()
        if self.scenario.law.is_recorded:
            info["history"] = self.scenario.law.history.copy()  # type: ignore[attr-defined]
        return self._show(), info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        """Play `action`. Returns the observation, the reward, terminated, truncated and the info."""
        if self._period == self._length:
            raise gymnasium.error.ResetNeeded("No episode is under way. Call reset().")
        dynamics = self._dynamics
        states = self._states
        stage = self._now().stage
        wanted = self._spaces.read_actions("the action is", [action], 1)
        played = self._advance(dynamics.nearest_allowed(stage, states, wanted))
        reward = played.rewards
        info = self._info() | {"action": self._spaces.write_action(played.actions)}
        if isinstance(dynamics, WithSales):
            info["sales"] = float(np.minimum(played.x, dynamics.shelf(states, played.actions))[0])
            if self.scenario.feedback == "censored":
                reward = dynamics.censored_step(stage, states, played.actions, played.x)[1]
        if self.shows_exogenous:
            info["exogenous"] = int(self._paths.numbers[self._period - 1, 0])
        is_over = self._period == self._length
        is_episode = self.scenario.periods is None
        if is_over and is_episode:
            reward = reward + dynamics.terminal_rewards(self._states)
        return self._show(), float(reward[0]), is_over and is_episode, is_over and not is_episode, info

    def action_masks(self) -> np.ndarray:
        """Booleans for the choices that are allowed now. With several columns, theirs follow one another."""
        return self._spaces.masks(self._now().stage, self._states)[0]

    def render(self) -> Any:
        """The state, as `render_mode` asks: a line of text, returned or printed, or a bar chart."""
        if self.render_mode is None:
            return None
        if self.render_mode == "rgb_array":
            observation = self._observation()
            size = np.full_like(observation, max(1, np.abs(observation).max()))
            return bar_chart(observation, gymnasium.spaces.Box(-size, size))
        (state,) = self._dynamics.state_layout.to_items(self._states)
        text = f"After {self._period} of {self._length} periods: {state}"
        if self.render_mode == "ansi":
            return text
        print(text)
        return None

    def _now(self) -> Moment:
        """What is known now. After the last period, a backtest repeats that period's date and features."""
        now = self._paths.moment(min(self._period, self._length - 1), self._dynamics.horizon)
        stage = self._period if self.scenario.periods is None else self._period % self._dynamics.horizon
        return now._replace(stage=stage, period=self._period, histories=None)

    def _observation(self) -> np.ndarray:
        return self._spaces.observations(self._now(), self._states)[0]

    def _show(self) -> np.ndarray:
        if self.render_mode == "human":
            self.render()
        return self._observation()

    def _info(self) -> dict[str, Any]:
        info: dict[str, Any] = {}
        if isinstance(self.action_space, gymnasium.spaces.Discrete) and self._period < self._length:
            info["action_mask"] = self.action_masks().astype(np.int8)  # as `action_space.sample` wants it
        if self.scenario.law.is_recorded:
            now = self._now()
            info |= {"date": now.date, "features": now.features}
        return info

    def _new_paths(self) -> Paths:
        """The path of x for the episode that is beginning.

        An agent's run must know that it is not charged.
        """
        watching.report(watching.OUTSIDE_STEP)
        return self.scenario.paths_at(self.np_random.random((self._length, 1)))

    def _advance(self, actions: np.ndarray) -> Step:
        """Play the allowed `actions[column, 1]`, and return the step with its true reward."""
        if self._period == 0:
            self._paths = self._new_paths()
        dynamics = self._dynamics
        x = self._paths.values(dynamics, self._period, actions)
        self._states, rewards = dynamics.step(self._period % dynamics.horizon, self._states, actions, x)
        reported(dynamics, rewards)  # stop as soon as the state has overflowed
        self._period += 1
        return Step(actions, x, rewards, self._states)


def require_tables(scenario: Scenario, name: str) -> None:
    """Raise `InputError` unless the environment class `name`, which numbers states, can run `scenario`."""
    if not scenario.has_tables or scenario.periods is not None:
        raise InputError(f"{name} needs episodes on tables. For {scenario.name}, use exobench.gym.StepEnv.")
