"""The meaning of numbered states, actions and exogenous values."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Labels:
    """What numbered states, actions or exogenous values are, in the problem's own terms.

    With several columns, each value is a sequence with one entry for each.
    """

    columns: tuple[str, ...]
    values: Sequence[Any] | np.ndarray

    def plain(self) -> list[Any]:
        """The values as hashable Python objects."""
        if not isinstance(self.values, np.ndarray):
            return list(self.values)
        return (
            list(map(tuple, self.values.tolist())) if len(self.columns) > 1 else self.values.ravel().tolist()
        )

    def as_text(self) -> np.ndarray:
        """[value, column] as strings."""
        rows = self.plain() if len(self.columns) > 1 else [[value] for value in self.plain()]
        return np.array([[str(cell) for cell in row] for row in rows])
