"""Laws that depend on the stage, on earlier values of x, on the action, or on the phase of a long run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from exobench.context import Context
from exobench.errors import InputError, require_count, require_list
from exobench.laws.law import Law, LawLike, probabilities, rows_of_probabilities
from exobench.limits import MAX_TABLE, require_at_most
from exobench.simulated.paths import Paths, Sampler


def markov(matrix: Any, first: LawLike) -> Law:
    """A Markov chain, in which x depends on its last L values.

    Args:
        matrix: `matrix[x_1, ..., x_L]` is the distribution of the next value, the oldest index coming first.
        first: The law of each of the first L values, which are independent.
    """
    rows = rows_of_probabilities(matrix, "the markov matrix")
    start = probabilities(first)
    size = rows.shape[-1]
    if rows.ndim < 2 or set(rows.shape) != {size}:
        raise InputError(
            f"the markov matrix has shape {rows.shape}, but must be square: a row for each value."
        )
    if start.context != Context() or start.size != size:
        raise InputError(f"first must be one plain law on the {size} values of the markov matrix.")
    context = Context(memory=rows.ndim - 1)
    rows = rows.reshape(-1, size)
    early = np.tile(start.table.ravel(), (context.n_histories(size) - len(rows), 1))
    return Law(np.vstack([early, rows])[None, :, None, :], context, start.unit)


def stages(laws: Sequence[LawLike]) -> Law:
    """The law that is `laws[h]` at stage h. In a continuing run it repeats, like the days of a week."""
    return _joined(laws, "stages", axis=0)


def by_action(laws: Sequence[LawLike]) -> Law:
    """The law that is `laws[a]` when the action with the number a is taken."""
    return _joined(laws, "by_action", axis=2)


@dataclass(frozen=True, eq=False, kw_only=True)
class Phases(Law):
    """Laws that follow one another in a continuing run. `phases` makes it.

    Its own `table` is the lowest law that is at least as high as each phase's. Default caps are set by that.

    Attributes:
        lengths: The number of periods in each phase.
        parts: The law of each. All have the same shape.
    """

    lengths: tuple[int, ...]
    parts: tuple[Law, ...]

    @property
    def periods(self) -> int:
        """The total length of the phases."""
        return sum(self.lengths)

    @property
    def fingerprint(self) -> bytes:
        """The lengths and the law of each phase, as bytes to be hashed."""
        return repr(self.lengths).encode() + b"".join(part.fingerprint for part in self.parts)

    def in_phases(self) -> list[tuple[int, Law]]:
        """The first period of each phase, with its law. The last one lasts until the run ends."""
        return list(zip(accumulate(self.lengths[:-1], initial=0), self.parts, strict=True))

    def paths(self, uniforms: np.ndarray) -> Paths:
        """The paths of x at `uniforms[period, path]`, each period being drawn from its phase's law."""
        period = np.arange(len(uniforms))
        phase = np.searchsorted(np.cumsum(self.lengths[:-1]), period, side="right")
        cycle = len(self.table)
        rows = np.concatenate([part.table[:, :, 0] for part in self.parts])
        return Sampler(rows).from_uniforms(uniforms, phase * cycle + period % cycle)


def phases(parts: Sequence[tuple[int, LawLike]]) -> Law:
    """Demand that changes: each law holds for a number of periods. A scenario on it is a continuing run.

    Args:
        parts: The length and the law of each phase, as in `[(1000, poisson(5)), (500, poisson(9))]`.
            If the run is longer than they are, the last phase goes on.
    """
    require_list("phases", parts)
    if not all(isinstance(part, Sequence) and len(part) == 2 for part in parts):
        raise InputError("each of the phases must be a pair: its number of periods, and its law.")
    for length, _ in parts:
        require_count("a phase's periods", length, least=1)
    tables, like = _on_one_shape([law for _, law in parts], "phases")
    if like.context.by_action:
        raise InputError("a law in phases cannot depend on the action.")
    highest = np.diff(np.cumsum(tables, axis=-1).min(axis=0), prepend=0)
    terms = like.context, like.unit, like.open_ended
    return Phases(
        highest,
        *terms,
        lengths=tuple(int(length) for length, _ in parts),
        parts=tuple(Law(np.ascontiguousarray(table), *terms) for table in tables),
    )


def _joined(laws: Sequence[LawLike], what: str, axis: int) -> Law:
    """The law whose table has `laws` side by side along the `axis` of the stage (0) or the action (2)."""
    require_list(what, laws)
    if any(probabilities(law).table.shape[axis] > 1 for law in laws):
        raise InputError(f"{what} is nested in {what}. Give one flat list of laws.")
    tables, like = _on_one_shape(laws, what)
    context = Context(
        per_stage=axis == 0 or like.context.per_stage,
        memory=like.context.memory,
        by_action=axis == 2 or like.context.by_action,
    )
    return Law(np.ascontiguousarray(np.concatenate(tables, axis=axis)), context, like.unit, like.open_ended)


def _on_one_shape(laws: Sequence[LawLike], what: str) -> tuple[Sequence[np.ndarray], Law]:
    """The tables of `laws`, widened to one shape, and a law with the context and unit that suit them all."""
    parts = [probabilities(law) for law in laws]
    if not parts:
        raise InputError(f"{what} is empty. Give one law for each.")
    if any(part.periods is not None for part in parts):
        raise InputError(f"{what} cannot hold phases or a replay. Put those outermost.")
    if len({part.unit for part in parts}) > 1:
        raise InputError(f"the laws in {what} count in different units. Give them all the same unit.")
    context = Context(
        per_stage=any(part.context.per_stage for part in parts),
        memory=max(part.context.memory for part in parts),
        by_action=any(part.context.by_action for part in parts),
    )
    size = max(part.size for part in parts)
    if any(part.context.memory and part.size != size for part in parts):
        raise InputError(f"a markov law in {what} must cover all {size} values that the others cover.")
    shape = [max(part.table.shape[dimension] for part in parts) for dimension in range(4)]
    require_at_most("the law's table", len(parts) * math.prod(shape), MAX_TABLE, "Use fewer values.")
    try:
        tables = np.broadcast_arrays(*(_widened(part, context, size) for part in parts))
    except ValueError:
        raise InputError(f"the laws in {what} must cover the same number of stages and of actions.") from None
    return tables, Law(tables[0], context, parts[0].unit, any(part.open_ended for part in parts))


def _widened(law: Law, context: Context, size: int) -> np.ndarray:
    """The law's table on `size` values, indexed by the longer histories of `context`."""
    recent = law.context.recent(context.memory, size)
    return np.pad(law.table, [(0, 0)] * 3 + [(0, size - law.size)])[:, recent]
