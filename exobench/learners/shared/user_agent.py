"""The user's own agent, which runs its own loop on a Gymnasium environment."""

from collections.abc import Iterable
from enum import IntEnum
from importlib.util import find_spec
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.learners.shared.batch import Settings
from exobench.learners.shared.user_class import UserBatch, UserClass
from exobench.tabular.model import Model

TRAINING_ADVICE = "Train only on the environment that learn() is given, and on those of self.make_env()"


class Training(IntEnum):
    """Where one seed's agent trained. Result files store these numbers."""

    HERE = 0
    NOT_PLAYED = 1
    ELSEWHERE = 2


def why_not_trained(trainings: Iterable[float]) -> str:
    """Why an agent with these `Training` numbers, one for each seed, was not trained here; else ""."""
    found = set(trainings)
    if Training.ELSEWHERE in found:
        return "stepped an environment that the run did not give it"
    return "played none of its episodes" if Training.NOT_PLAYED in found else ""


class Agent(UserClass):
    """The base class of a learner that runs its own loop on a Gymnasium environment.

    Define `learn` and `act`. Each declared parameter becomes an attribute, set before `start` is called.
    """

    def learn(self, env: Any) -> None:
        """Play and learn on a Gymnasium environment. The call is ended after the last episode."""
        raise NotImplementedError

    def act(self, observations: np.ndarray) -> Any:
        """The final policy: for observations `[n, feature]`, actions `[n]` or probabilities `[n, action]`.

        A parameter called `masks` is given the allowed actions, as booleans `[n, action]`.
        """
        raise NotImplementedError

    def make_env(self) -> Any:
        """Return a further environment like the one that `learn` is given, as for a vector environment.

        The episodes of all of them count towards the run's, and are charged. They work only in this process.
        A continuing run has no further environment.
        """
        from exobench.gym.agent_env import make_env  # Gymnasium is optional

        return make_env(self._exobench_toolbox)


class AgentBatch(UserBatch):
    """A user's `Agent` for a batch of seeds. It states no policy beforehand, so `gym.agents` runs it."""

    required = "learn", "act"
    estimated = True
    needs_graph = False

    @classmethod
    def check(cls, model: Model, episodes: int, settings: Settings) -> None:
        """Refuse to run without Gymnasium, or on a `model` that is too large."""
        if find_spec("gymnasium") is None:
            raise InputError(f"{cls.name} is an Agent, which needs Gymnasium: pip install gymnasium")
        super().check(model, episodes, settings)
