"""Paths of x, drawn beforehand so that every policy meets the same ones (common random numbers)."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from exobench.context import Context
from exobench.dynamics import Dynamics
from exobench.policies import Moment

GUIDE_SIZE = 256  # entries of a guide table; each spares a search through the values of x below it
DRAWS_AT_ONCE = 2**15  # few enough for the uniform numbers to stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Paths:
    """Sequences of x, one for each path.

    Attributes:
        numbers: `[period, path]`: the number of x.
        histories: `[period + 1, path]`: under a Markov law, the number of the history before each period.
    """

    numbers: np.ndarray
    histories: np.ndarray | None = None

    @property
    def periods(self) -> int:
        """The length of a path."""
        return self.numbers.shape[0]

    @property
    def count(self) -> int:
        """The number of paths."""
        return self.numbers.shape[1]

    def moment(self, period: int, cycle: int) -> Moment:
        """What may be known at the start of `period`, where stages repeat every `cycle` periods."""
        return Moment(period % cycle, period, None if self.histories is None else self.histories[period])

    def values(self, dynamics: Dynamics, period: int, actions: np.ndarray) -> np.ndarray:
        """The values `[path]` that the step function of `dynamics` gets in `period`, after `actions`."""
        return dynamics.exogenous.take(self.numbers[period])

    def afterwards(self, periods: range) -> dict[str, Any]:
        """Further fields of `Steps` that may be shown once these `periods` are over.

        Only a backtest has any.
        """
        return {}

    def select(self, paths: slice | np.ndarray) -> Self:
        """Those `paths` only. An array of their numbers may repeat them."""
        arrays = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: np.ascontiguousarray(each[:, paths]) for name, each in arrays.items()})


def cumulative(probabilities: np.ndarray) -> np.ndarray:
    """Running sums of `probabilities` over x. They end at exactly 1, so an impossible x is never drawn."""
    sums = np.cumsum(probabilities, axis=-1)
    return sums / sums[..., -1:]


class Sampler:
    """Turns uniform random numbers into paths of x, by inverting a law's distribution function.

    Args:
        law: The probabilities `[row, history, x]`. Period t uses the row t modulo their number.
    """

    def __init__(self, law: np.ndarray) -> None:
        from exobench.simulated import kernels  # importing Numba is slow

        _, histories, size = law.shape
        self._invert = kernels.invert
        self._cumulative = np.ascontiguousarray(cumulative(law))
        self._guide = kernels.guide_table(self._cumulative, GUIDE_SIZE)
        self._next_history = Context.remembering(histories, size).next_history(size)

    def from_uniforms(self, uniforms: np.ndarray, rows: np.ndarray | None = None) -> Paths:
        """The paths at `uniforms[period, path]`. `rows[period]`, if given, picks the row of the law."""
        paths = self._empty(*uniforms.shape)
        self._fill(paths, 0, np.ascontiguousarray(uniforms), rows)
        return paths

    def draw(self, rng: np.random.Generator, periods: int, count: int) -> Paths:
        """`count` paths of so many `periods`. They are those of `rng.random((periods, count))`."""
        paths = self._empty(periods, count)
        chunk = max(1, DRAWS_AT_ONCE // count)
        for first in range(0, periods, chunk):
            self._fill(paths, first, rng.random((min(chunk, periods - first), count)), None)
        return paths

    def _empty(self, periods: int, count: int) -> Paths:
        has_memory = len(self._next_history) > 1
        histories = np.zeros((periods + 1, count), np.int32) if has_memory else None
        return Paths(np.empty((periods, count), np.uint16), histories)

    def _fill(self, paths: Paths, first: int, uniforms: np.ndarray, rows: np.ndarray | None) -> None:
        if rows is None:
            rows = np.arange(first, first + len(uniforms)) % len(self._cumulative)
        histories = np.zeros((0, 0), np.int32) if paths.histories is None else paths.histories[first:]
        law = self._cumulative, self._guide, self._next_history
        self._invert(*law, rows, uniforms, paths.numbers[first:], histories)
