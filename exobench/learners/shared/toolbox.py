"""What a user's learner or agent may call on. A toolbox serves a batch of seeds, and never holds the law."""

import os
from collections import namedtuple
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from exobench.context import Context
from exobench.errors import InputError
from exobench.labels import Labels
from exobench.learners.shared.plans import Plans
from exobench.tabular.knowledge import Episodes, Knowledge

MAX_LOGGED = 50
MAX_NAME = 100


class OwnTerms:
    """What each number stands for: `states[s]`, `actions[a]`, `exogenous[x]` and `histories[number]`."""

    def __init__(self, labels: dict[str, Labels], sizes: tuple[int, int, int], context: Context) -> None:
        self._labels, self._context = labels, context
        self._sizes = dict(zip(("state", "action", "x"), sizes, strict=True))

    def _values(self, kind: str) -> tuple[Any, ...]:
        if kind not in self._labels:
            return tuple(range(self._sizes[kind]))
        labels = self._labels[kind]
        if len(labels.columns) > 1 and isinstance(labels.values, np.ndarray):
            row = namedtuple(kind, labels.columns, rename=True)  # type: ignore[misc]
            return tuple(map(row._make, labels.plain()))
        return tuple(labels.plain())

    @cached_property
    def states(self) -> tuple[Any, ...]:
        return self._values("state")

    @cached_property
    def actions(self) -> tuple[Any, ...]:
        return self._values("action")

    @cached_property
    def exogenous(self) -> tuple[Any, ...]:
        return self._values("x")

    @cached_property
    def histories(self) -> tuple[tuple[Any, ...], ...]:
        pasts = self._context.histories(self._sizes["x"])
        return tuple(tuple(self.exogenous[x] for x in past) for past in pasts)


class Toolbox:
    """`seed` and `episode` are the ones under way, counted from 0. `episode` is -1 before the first."""

    def __init__(
        self,
        knowledge: Knowledge,
        context: Context,
        episodes: int,
        repetitions: Sequence[int],
        labels: dict[str, Labels],
    ) -> None:
        self.knowledge, self.episodes, self.repetitions = knowledge, episodes, repetitions
        self.labels = OwnTerms(labels, knowledge.model.tables.shape, context)
        self.plans = Plans(knowledge, context, len(repetitions))
        self.logged: dict[str, np.ndarray] = {}
        self.seed, self.episode = 0, -1
        self.process = os.getpid()  # an agent's environments work only in this one
        self._shown: Sequence[Any] = [None] * len(repetitions)

    def __deepcopy__(self, _: Any) -> "Toolbox":
        return self  # a learner that copies itself means what it has learned

    @contextmanager
    def noting_failures(self) -> Iterator[None]:
        try:
            yield
        except BaseException as error:
            when = "before the first episode" if self.episode < 0 else f"episode {self.episode + 1}"
            error.add_note(f"In seed {self.repetitions[self.seed]}, {when}.")
            raise

    def show(self, played: Episodes, one_by_one: Sequence[Any]) -> None:
        """Notes the latest episodes, so that `possible` can answer for all seeds at once."""
        self._played, self._shown = played, one_by_one
        self._possible: np.ndarray | None = None

    def possible(self, episode: Any) -> np.ndarray:
        if episode is not self._shown[self.seed]:
            states, actions, rewards = (np.asarray(part)[None] for part in episode[:3])
            return self.knowledge.possible(Episodes(states, states, actions, rewards, None))[0]
        if self._possible is None:
            self._possible = self.knowledge.possible(self._played)
        return self._possible[self.seed].copy()

    def log(self, name: str, value: Any) -> None:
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
