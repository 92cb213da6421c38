"""The user's own agent, which runs its own loop on a Gymnasium environment."""

from importlib.util import find_spec
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.learners.shared.batch import Settings
from exobench.learners.shared.user_class import UserBatch, UserClass
from exobench.tabular.model import Model


class Agent(UserClass):
    """Subclass this. Each declared parameter becomes an attribute, set before `start` is called."""

    def learn(self, env: Any) -> None:
        """Play and learn on a Gymnasium environment. The call is ended after the last episode."""
        raise NotImplementedError

    def act(self, observations: np.ndarray) -> Any:
        """The final policy: for observations `[n, feature]`, actions `[n]` or probabilities `[n, action]`.

        A parameter called `masks` is given the allowed actions, as booleans `[n, action]`.
        """
        raise NotImplementedError


class AgentBatch(UserBatch):
    """It has no policy to state, so `exobench.gym.agents` runs it."""

    required = "learn", "act"
    estimated = True

    @classmethod
    def check(cls, model: Model, episodes: int, settings: Settings) -> None:
        if find_spec("gymnasium") is None:
            raise InputError(f"{cls.name} is an Agent, which needs Gymnasium: pip install gymnasium")
        super().check(model, episodes, settings)
