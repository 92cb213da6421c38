"""The class of every law. A law is also a source: it turns uniform random numbers into paths of x."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from exobench.context import Context, Sizes
from exobench.errors import InputError
from exobench.limits import check_exogenous
from exobench.simulated.paths import Paths, Sampler

NEGLIGIBLE = 1e-8  # the probability of a tail that is lumped on one value


@dataclass(frozen=True, eq=False)
class Law:
    """The distribution of x in every context.

    Attributes:
        table: The probabilities `[stage, history, action, x]`. An axis that the law does not depend on has
            length 1.
        context: What the law depends on.
        unit: Where demand is counted in packs, x stands for `unit * x` items.
        open_ended: Whether the last value stands for itself and all above it.
    """

    table: np.ndarray
    context: Context = Context()  # noqa: RUF009
    unit: int = 1
    open_ended: bool = False

    is_recorded: ClassVar[bool] = False  # whether x is replayed from a record, as in a backtest

    @property
    def size(self) -> int:
        """The number of values of x."""
        return self.table.shape[-1]

    @property
    def values(self) -> np.ndarray:
        """`[x]`: the demand in items that each x stands for."""
        return np.arange(self.size) * float(self.unit)

    @property
    def periods(self) -> int | None:
        """The length of the run, for a source that has one, such as phases. None for a plain law."""
        return None

    @property
    def fingerprint(self) -> bytes:
        """All that sets this source apart, as bytes to be hashed."""
        # exp and log differ in the last bit between machines, and a copied results folder must still match.
        return np.ascontiguousarray(np.round(self.table, 12)).tobytes()

    def in_phases(self) -> list[tuple[int, "Law"]]:
        """The first period of each phase, with the law from then on. A plain law has one phase."""
        return [(0, self)]

    def paths(self, uniforms: np.ndarray) -> Paths:
        """The paths of x at `uniforms[period, path]`. The law must not depend on the action."""
        return Sampler(self.table[:, :, 0]).from_uniforms(uniforms)

    def check_fits(self, model: Sizes) -> None:
        """Raise `InputError` unless the law covers the values of x, stages and actions that `model` has."""
        stages, _, actions = self.context.shape(model)
        for what, given, needed in [
            ("exogenous values", self.size, model.n_exogenous),
            ("stages", self.table.shape[0], stages),
            ("actions", self.table.shape[2], actions),
        ]:
            if given != needed:
                raise InputError(
                    f"the law covers {given} {what}, but the problem has {needed}. Give one each."
                )


LawLike = Law | Sequence[float] | np.ndarray


def rows_of_probabilities(values: Any, what: str) -> np.ndarray:
    """Check that each row of `values` is a distribution, and return them. Messages call them `what`."""
    try:
        rows = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must hold numbers only, in rows of equal length.") from None
    if rows.ndim == 0 or rows.size == 0:
        raise InputError(f"{what} is {values!r}, but must be a list of probabilities.")
    check_exogenous(rows.shape[-1])
    if not (rows >= 0).all():
        raise InputError(f"{what} holds {rows[~(rows >= 0)][0]}, but a probability is 0 or more.")
    sums = rows.sum(axis=-1, keepdims=True)
    wrong = np.abs(sums - 1) > 1e-6
    if wrong.any():
        subject = what if rows.ndim == 1 else f"the probabilities in a row of {what}"
        raise InputError(f"{subject} sum to {sums[wrong][0]:.7g}, but must sum to 1.")
    return rows / sums


def probabilities(values: LawLike) -> Law:
    """The law of independent draws with the given probabilities.

    Args:
        values: The probabilities of x = 0, 1, 2 and so on. A `Law` is returned as it is.
    """
    if isinstance(values, Law):
        return values
    row = rows_of_probabilities(values, "probabilities")
    if row.ndim != 1:
        raise InputError("probabilities must be one flat list. For a list for each stage, use `stages`.")
    return Law(row.reshape(1, 1, 1, -1))
