"""The environments that an agent holds. They pass each call on, so no attribute leads to the true law."""

import copy
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import gymnasium
import numpy as np

from exobench.errors import InputError
from exobench.gym import watching
from exobench.gym.charging import Account
from exobench.learners.shared.toolbox import Toolbox

IN_ANOTHER_PROCESS = (
    "the agent's environment was used in another process, where its episodes cannot be counted. Make "
    "each environment with self.make_env(), and keep them in this process: use DummyVecEnv or "
    "SyncVectorEnv, and not SubprocVecEnv or AsyncVectorEnv."
)


class AgentEnv(gymnasium.Env):
    """It behaves as a `FeatureEnv` or `StepEnv`, except that the run chooses x, and not `reset`'s seed."""

    def __init__(self, like: gymnasium.Env) -> None:
        self.observation_space = copy.deepcopy(like.observation_space)
        self.action_space = copy.deepcopy(like.action_space)
        self._process = os.getpid()

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict]:
        """Start an episode, and return its first observation and the info."""
        super().reset(seed=seed)
        return self._real().reset()

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict]:
        """Play `action`. Returns the observation, the reward, terminated, truncated and the info."""
        return self._real().step(action)

    def action_masks(self) -> np.ndarray:
        """Booleans [action]: the actions that are allowed now."""
        return self._real().action_masks()

    def _real(self) -> Any:
        _require_process(self._process)
        if id(self) not in _REAL_ENVS:
            raise InputError(
                "this environment is a copy, or its seed has ended. Use the one that learn() is given, "
                "and self.make_env() for more."
            )
        return _REAL_ENVS[id(self)]


@dataclass
class _Training:
    account: Account
    envs: list[AgentEnv] = field(default_factory=list)  # kept alive, so that no other object gets their ids


_TRAININGS: dict[int, _Training] = {}  # by the id of the agent's toolbox
_REAL_ENVS: dict[int, Any] = {}  # by the id of the environment that the agent holds


def _require_process(process: int) -> None:
    """Refuse, and tell the run so, unless this is the process with the id `process`."""
    if process != os.getpid():
        watching.report(watching.REFUSED_COPY)
        raise InputError(IN_ANOTHER_PROCESS)


@contextmanager
def open_account(toolbox: Toolbox, account: Account) -> Iterator[None]:
    """During the `with` block, the agent that has `toolbox` can make environments that charge `account`."""
    training = _TRAININGS[id(toolbox)] = _Training(account)
    try:
        yield
    finally:
        del _TRAININGS[id(toolbox)]
        for env in training.envs:
            del _REAL_ENVS[id(env)]


def make_env(toolbox: Toolbox) -> AgentEnv:
    """A new environment for the agent that has `toolbox`."""
    _require_process(toolbox.process)
    if id(toolbox) not in _TRAININGS:
        raise InputError("make_env() works only in start() and learn(), in a sweep or exobench.simulate.")
    training = _TRAININGS[id(toolbox)]
    real = training.account.new_env()
    env = AgentEnv(real)
    env.action_space.seed(int(training.account.choices.integers(2**32)))  # so that `sample` is reproducible
    training.envs.append(env)
    _REAL_ENVS[id(env)] = real
    return env
