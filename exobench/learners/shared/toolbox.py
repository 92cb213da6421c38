"""The tools behind `labels`, `log` and `make_env` of a user's learner or agent. They never hold the law."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from exobench.calendars import Calendar
from exobench.context import Context
from exobench.dynamics import Dynamics
from exobench.errors import InputError, NeedsTables
from exobench.labels import Labels
from exobench.layouts import row_type
from exobench.tabular.model import Model

MAX_LOGGED = 50
MAX_NAME = 100
MAX_LISTED_ACTIONS = 1_000_000


class LabelLists:
    """What each number stands for, in the problem's own terms.

    Args:
        labels: The scenario's.
        model: The tables that the learner sees, or else the dynamics.
        context: What the learner's laws depend on.
    """

    def __init__(self, labels: dict[str, Labels], model: Model | Dynamics, context: Context) -> None:
        self._labels = labels
        self._model = model
        self._context = context

    def _listed(self, kind: str, size: int) -> tuple[Any, ...]:
        if kind not in self._labels:
            return tuple(range(size))
        labels = self._labels[kind]
        if len(labels.columns) > 1 and isinstance(labels.values, np.ndarray):
            return tuple(map(row_type(kind, labels.columns)._make, labels.plain()))
        return tuple(labels.plain())

    @cached_property
    def states(self) -> tuple[Any, ...]:
        """`states[s]` is the state with the number s. It needs tables."""
        if isinstance(self._model, Dynamics):
            raise NeedsTables("it asks for labels.states, and this scenario runs without tables.")
        return self._listed("state", self._model.n_states)

    @cached_property
    def actions(self) -> tuple[Any, ...]:
        """`actions[a]` is the action with the number a. Without tables, it lists all the actions."""
        model = self._model
        if not isinstance(model, Dynamics):
            return self._listed("action", model.n_actions)
        if model.n_actions > MAX_LISTED_ACTIONS:
            raise NeedsTables("it asks for labels.actions, and this scenario has too many to list.")
        return tuple(model.action_layout.to_items(model.all_actions()))

    @cached_property
    def exogenous(self) -> tuple[Any, ...]:
        """`exogenous[x]` is the value of x with that number."""
        return self._listed("x", self._model.n_exogenous)

    @cached_property
    def histories(self) -> tuple[tuple[Any, ...], ...]:
        """`histories[h]` holds the values of x in the history with the number h, oldest first."""
        pasts = self._context.histories(self._model.n_exogenous)
        return tuple(tuple(self.exogenous[x] for x in past) for past in pasts)


class Toolbox:
    """The tools that the instances of a user's class share, for one batch of seeds.

    Args:
        labels: What the numbers stand for.
        episodes: The number of episodes, or of updates in a continuing run.
        repetitions: The numbers of the seeds.

    Attributes:
        seed: The position in the batch of the seed whose turn it is.
        episode: The episode under way, from 0. It is -1 before the first.
        logged: The curves that `log` has recorded, each `[seed, episode]`.
        view: A learner's `GraphView` or `StepView`, which answers `plan` and `possible`.
        periods: The length of a continuing run. None in episodes.
        calendar: A backtest's.
    """

    def __init__(self, labels: LabelLists, episodes: int, repetitions: Sequence[int]) -> None:
        self.labels = labels
        self.episodes = episodes
        self.repetitions = repetitions
        self.seed = 0
        self.episode = -1
        self.logged: dict[str, np.ndarray] = {}
        self.view: Any = None
        self.periods: int | None = None
        self.calendar: Calendar | None = None
        self.process = os.getpid()  # an agent's environments work only in this one

    def __deepcopy__(self, _: Any) -> "Toolbox":
        return self  # a learner that copies itself wants a copy of what it has learned, and not of its tools

    @contextmanager
    def noting_failures(self) -> Iterator[None]:
        """Add the seed and the episode to any exception that is raised in the `with` block."""
        try:
            yield
        except BaseException as error:
            unit = "update" if self.periods else "episode"
            when = f"before the first {unit}" if self.episode < 0 else f"{unit} {self.episode + 1}"
            error.add_note(f"In seed {self.repetitions[self.seed]}, {when}.")
            raise

    def log(self, name: str, value: Any) -> None:
        """Record `value` on the curve `name`, for the seed and the episode under way."""
        if not (isinstance(name, str) and name in self.logged):
            self._add_curve(name)
        try:
            self.logged[name][self.seed, max(self.episode, 0)] = float(value)
        except (TypeError, ValueError):
            raise InputError(
                f"log() was given {type(value).__name__} for {name!r}. Give one number."
            ) from None

    def _add_curve(self, name: Any) -> None:
        if not (isinstance(name, str) and name.isprintable() and 0 < len(name) <= MAX_NAME):
            raise InputError(f"log() was given the name {name!r}. Give a line of 1 to {MAX_NAME} characters.")
        if len(self.logged) == MAX_LOGGED:
            raise InputError(f"log() was given over {MAX_LOGGED} names. Use the same ones in each episode.")
        self.logged[name] = np.full((len(self.repetitions), self.episodes), np.nan)
