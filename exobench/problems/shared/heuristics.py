"""Writes a family's heuristics, which are functions of the state, as policies on its numbered tables."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from exobench.dynamics import Dynamics
from exobench.scenarios import Reference


def on_tables(dynamics: Dynamics, states: Any, **grids: Sequence[float]) -> dict[str, Reference]:
    """Turn each heuristic of a step function into one that can be evaluated exactly on tables.

    Args:
        dynamics: The step function that equals the tables. The tables must number its actions in
            dictionary order, with the last column varying fastest.
        states: `[state, column]`: what each state number stands for.
        grids: Other values to try for a parameter, by its name. The tables' caps often leave fewer.

    Returns:
        The heuristics by name, for `Scenario.references`.
    """
    tabulator = _Tabulator(dynamics, states)
    return {
        name: Reference(
            _OnTables(tabulator, heuristic.actions),
            {key: grids.get(key, values) for key, values in heuristic.grid.items()},
            heuristic.multimodal,
        )
        for name, heuristic in dynamics.heuristics().items()
    }


@dataclass(frozen=True)
class _Tabulator:
    """Holds all the states of the tables as an array, which is built only when it is first needed."""

    dynamics: Dynamics
    states: Any

    @cached_property
    def rows(self) -> np.ndarray:
        return self.dynamics.state_layout.from_items(self.states)

    def numbers(self, actions: np.ndarray) -> np.ndarray:
        numbers = np.zeros(actions.shape[1], dtype=np.int32)
        for quantity, amounts in zip(self.dynamics.actions, actions, strict=True):
            numbers *= int(quantity.n_amounts)
            numbers += ((amounts - quantity.low) / quantity.step).astype(np.int32)
        return numbers

    def __reduce__(self) -> tuple[type, tuple[Any, ...]]:
        return _Tabulator, (self.dynamics, self.states)


@dataclass(frozen=True)
class _OnTables:
    """Maps a heuristic's parameters to its action numbers `[state]`."""

    tabulator: _Tabulator
    heuristic: Callable[..., np.ndarray]

    def __call__(self, **parameters: float) -> np.ndarray:
        return self.tabulator.numbers(self.heuristic(self.tabulator.rows, **parameters))
