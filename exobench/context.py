"""What the law of x depends on. One abstraction serves true laws and learners' estimates alike."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from exobench.errors import InputError
from exobench.limits import power
from exobench.tabular.model import Model


@dataclass(frozen=True)
class Context:
    """Dependence on the stage, on the last `memory` values of x, on the action, or on none of them.

    A history is the last `memory` values, or all of them early in an episode. Histories are
    numbered by length and then oldest value first, so the empty one is 0.
    """

    per_stage: bool = False
    memory: int = 0
    by_action: bool = False

    @staticmethod
    def remembering(histories: int, exogenous: int) -> "Context":
        """The context with this many histories."""
        memory = 0
        while Context(memory=memory).n_histories(exogenous) < histories:
            memory += 1
        if Context(memory=memory).n_histories(exogenous) != histories:
            raise InputError(f"no memory has {histories} histories. There are 1 + d + ... + d^memory.")
        return Context(memory=memory)

    def n_histories(self, exogenous: int) -> int:
        if exogenous == 1:
            return self.memory + 1
        return (power(exogenous, self.memory + 1) - 1) // (exogenous - 1)

    def histories(self, exogenous: int) -> list[tuple[int, ...]]:
        return [
            past for length in range(self.memory + 1) for past in product(range(exogenous), repeat=length)
        ]

    def next_history(self, exogenous: int) -> np.ndarray:
        """[history, x] -> the history once x has been drawn."""
        number = {past: index for index, past in enumerate(self.histories(exogenous))}
        after = [
            [number[(*past, x)[max(0, len(past) + 1 - self.memory) :]] for x in range(exogenous)]
            for past in number
        ]
        return np.array(after, dtype=np.int32)

    def recent(self, memory: int, exogenous: int) -> list[int]:
        """For each history of a longer `memory`, the one that this context keeps of it."""
        own = {past: index for index, past in enumerate(self.histories(exogenous))}
        return [
            own[past[max(0, len(past) - self.memory) :]]
            for past in Context(memory=memory).histories(exogenous)
        ]

    def shape(self, model: Model) -> tuple[int, int, int]:
        """The stages, histories and actions that are told apart."""
        return (
            model.horizon if self.per_stage else 1,
            self.n_histories(model.n_exogenous),
            model.n_actions if self.by_action else 1,
        )

    def count(self, model: Model) -> int:
        stages, histories, actions = self.shape(model)
        return stages * histories * actions

    def index(self, model: Model, stage: Any, history: Any, action: Any) -> Any:
        """The number of the context. The arguments broadcast."""
        _, histories, actions = self.shape(model)
        return (stage * self.per_stage * histories + history) * actions + action * self.by_action
