"""Describes what the law of x depends on: the stage, earlier values of x, the action, or none of them.

A true law and a learner's estimate are both described in this way. Each combination of the things that the
law depends on is a context, and has a distribution of x of its own. For example, a law that depends on the
stage alone has one context for each stage.
"""

from dataclasses import dataclass
from itertools import product
from typing import Any, Protocol

import numpy as np

from exobench.errors import InputError
from exobench.limits import power


class Sizes(Protocol):
    """The sizes of a problem, which both its tables and its dynamics have."""

    @property
    def horizon(self) -> int:
        """The number of stages."""

    @property
    def n_exogenous(self) -> int:
        """The number of values of x."""

    @property
    def n_actions(self) -> int:
        """The number of actions."""


@dataclass(frozen=True)
class Context:
    """What a law of x depends on, and how its contexts are numbered.

    A history is the last `memory` values of x, oldest first. Early in an episode it is shorter. Histories
    are numbered by length, and then in dictionary order. With two values of x and a memory of 2, they are
    (), (0,), (1,), (0, 0), (0, 1), (1, 0) and (1, 1).

    Attributes:
        per_stage: Whether the law depends on the stage.
        memory: How many of the last values of x it depends on.
        by_action: Whether it depends on the action.
    """

    per_stage: bool = False
    memory: int = 0
    by_action: bool = False

    @staticmethod
    def remembering(histories: int, exogenous: int) -> "Context":
        """Find the memory from the length of a table's history axis.

        Args:
            histories: The number of histories.
            exogenous: The number of values of x.

        Returns:
            The context with that memory, and no dependence on the stage or the action.
        """
        memory = 0
        while Context(memory=memory).n_histories(exogenous) < histories:
            memory += 1
        if Context(memory=memory).n_histories(exogenous) != histories:
            raise InputError(
                f"no memory has {histories} histories. With d = {exogenous} values of x, "
                "the history axis must have 1 + d + ... + d^memory entries."
            )
        return Context(memory=memory)

    def n_histories(self, exogenous: int) -> int:
        """Count the histories, without listing them.

        Args:
            exogenous: The number of values of x, d.

        Returns:
            1 + d + ... + d^memory.
        """
        if exogenous == 1:
            return self.memory + 1
        return (power(exogenous, self.memory + 1) - 1) // (exogenous - 1)

    def histories(self, exogenous: int) -> list[tuple[int, ...]]:
        """List the histories.

        Args:
            exogenous: The number of values of x.

        Returns:
            Each history as a tuple of values of x, in the order of their numbers.
        """
        return [
            past for length in range(self.memory + 1) for past in product(range(exogenous), repeat=length)
        ]

    def next_history(self, exogenous: int) -> np.ndarray:
        """Tabulate how a new x changes the history.

        Args:
            exogenous: The number of values of x.

        Returns:
            The number of the history once x has been drawn, [history, x].
        """
        number = {past: index for index, past in enumerate(self.histories(exogenous))}
        after = [
            [number[(*past, x)[max(0, len(past) + 1 - self.memory) :]] for x in range(exogenous)]
            for past in number
        ]
        return np.array(after, dtype=np.int32)

    def recent(self, memory: int, exogenous: int) -> list[int]:
        """Shorten the histories of a longer memory to this context's.

        Args:
            memory: The longer memory.
            exogenous: The number of values of x.

        Returns:
            For each long history, the number that its most recent values have in this context.
        """
        number = {past: index for index, past in enumerate(self.histories(exogenous))}
        return [
            number[past[max(0, len(past) - self.memory) :]]
            for past in Context(memory=memory).histories(exogenous)
        ]

    def shape(self, model: Sizes) -> tuple[int, int, int]:
        """The shape of a table with an entry for each context.

        Args:
            model: The problem's tables or dynamics.

        Returns:
            The numbers of stages, histories and actions. Each is 1 if the law does not depend on it.
        """
        return (
            model.horizon if self.per_stage else 1,
            self.n_histories(model.n_exogenous),
            model.n_actions if self.by_action else 1,
        )

    def count(self, model: Sizes) -> int:
        """Count the contexts.

        Args:
            model: The problem's tables or dynamics.

        Returns:
            The product of `shape`.
        """
        stages, histories, actions = self.shape(model)
        return stages * histories * actions

    def index(self, model: Sizes, stage: Any, history: Any, action: Any) -> Any:
        """Find the context of a step, or of arrays of steps.

        Args:
            model: The problem's tables or dynamics.
            stage: The stage, from 0.
            history: The number of the history.
            action: The number of the action.

        Returns:
            The context's position in a flattened table of `shape`. Arrays broadcast against each other.
        """
        _, histories, actions = self.shape(model)
        return (stage * self.per_stage * histories + history) * actions + action * self.by_action
