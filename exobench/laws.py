"""Laws of the exogenous value x, which is numbered 0..d-1."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from exobench import distributions
from exobench.context import Context
from exobench.errors import InputError, require_amount, require_count, require_list
from exobench.limits import MAX_EXOGENOUS, MAX_TABLE, TooLarge, check_exogenous, require_at_most
from exobench.tabular.model import Model

NEGLIGIBLE = 1e-8  # the chance of a tail that is lumped on one value


@dataclass(frozen=True, eq=False)
class Law:
    """`table[stage, history, action, x]`. An axis that the law does not depend on has length 1."""

    table: np.ndarray
    context: Context = Context()  # noqa: RUF009
    unit: int = 1  # demand counted in packs: x stands for `unit * x` items
    open_ended: bool = False  # the last value stands for itself and all above it

    @property
    def size(self) -> int:
        return self.table.shape[-1]

    def check_fits(self, model: Model) -> None:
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


def _rows_of_probabilities(values: Any, what: str) -> np.ndarray:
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
    """Independent draws, with these probabilities for x = 0, 1, ..."""
    if isinstance(values, Law):
        return values
    row = _rows_of_probabilities(values, "probabilities")
    if row.ndim != 1:
        raise InputError("probabilities must be one flat list. For a list for each stage, use `stages`.")
    return Law(row.reshape(1, 1, 1, -1))


def poisson(mean: float, max: int | None = None) -> Law:
    """Poisson. With `max`, this law and the next three are cut off there and renormalised."""
    require_amount("the poisson mean", mean)
    common = mean if max is None else 0  # renormalising takes it out
    return _counts(mean, max, lambda support: distributions.poisson_logs(mean, support) - common)


def geometric(mean: float, max: int | None = None) -> Law:
    """Geometric on 0, 1, ..."""
    require_amount("the geometric mean", mean)
    if max is None:
        return _counts(mean, max, lambda support: distributions.negative_binomial_logs(mean, 1, support))
    weights = (mean / (1 + mean)) ** _support(max)
    return probabilities(weights / weights.sum())


def negative_binomial(mean: float, cv: float, max: int | None = None) -> Law:
    """Negative binomial, whose standard deviation is `cv` times its mean."""
    require_amount("the negative_binomial mean", mean)
    _require_cv(cv)
    excess = mean * cv**2 - 1  # of the variance over a Poisson's, as a share
    if mean > 0 and excess < 1e-6:
        raise InputError(
            f"cv is {cv}, but a negative binomial with mean {mean} needs more than {mean**-0.5:.6g}. "
            "For less spread, use poisson or gamma."
        )
    return _counts(
        mean, max, lambda support: distributions.negative_binomial_logs(mean, mean / excess, support)
    )


def gamma(mean: float, cv: float, max: int | None = None) -> Law:
    """A gamma variable, whose standard deviation is `cv` times its mean, rounded to a whole number."""
    require_amount("the gamma mean", mean)
    _require_cv(cv)
    return _counts(mean, max, lambda support: distributions.rounded_gamma_logs(mean, cv**-2, support))


def uniform(low: int, high: int) -> Law:
    """Each whole number from `low` to `high`, both included, is as likely."""
    require_count("the uniform law's low", low)
    require_count("the uniform law's high", high, least=low)
    check_exogenous(high + 1)
    return probabilities((np.arange(high + 1) >= low) / (high - low + 1))


def cut_warning(law: Law, mean: float) -> str:
    """What to tell a user who asked for `mean` and gave a `max`, or "" if the cut changed little."""
    kept = float(law.table.ravel() @ np.arange(law.size))
    if law.open_ended or kept >= 0.98 * mean:
        return ""
    return f"with max {law.size - 1} the mean is {kept:.3g}, not {mean:g}. Raise max, or leave it out."


def _require_cv(cv: float) -> None:
    require_amount("cv", cv)
    if not 0.01 <= cv <= 100:
        raise InputError(f"cv is {cv}, but must be from 0.01 to 100: the standard deviation over the mean.")


def _support(largest: int) -> np.ndarray:
    require_count("max", largest)
    check_exogenous(largest + 1)
    return np.arange(largest + 1)


def _counts(mean: float, largest: int | None, log_chances: Callable[[np.ndarray], np.ndarray]) -> Law:
    """A law on all of 0, 1, ...: cut at `largest`, or else with a negligible tail on its last value."""
    if mean == 0:
        return probabilities(_support(0 if largest is None else largest) == 0)
    if largest is not None:
        logs = log_chances(_support(largest))
        weights = np.exp(logs - logs.max())
        return probabilities(weights / weights.sum())
    for size in (MAX_EXOGENOUS // 32, MAX_EXOGENOUS):  # most laws are short
        chances = np.exp(log_chances(np.arange(size)))
        covered = chances.cumsum() >= 1 - NEGLIGIBLE
        if covered.any():
            before_last = chances[: covered.argmax()]
            return Law(probabilities([*before_last, 1 - before_last.sum()]).table, open_ended=True)
    raise TooLarge(
        f"too large for memory: with a mean of {mean:g} the law has more values than the limit, "
        f"{MAX_EXOGENOUS:,}. Count in larger units, or give max."
    )


def empirical(records: Sequence[int], unit: int = 1) -> Law:
    """The frequencies of recorded demands, each rounded to the nearest pack of `unit` items."""
    require_count("unit", unit, least=1)
    require_list("records", records)
    if len(records) == 0:
        raise InputError("there are no records. Give at least one.")
    for record in set(records):
        require_count("a record", record)
    packs = [(2 * int(record) + unit) // (2 * unit) for record in records]
    check_exogenous(max(packs) + 1)
    return Law(probabilities(np.bincount(packs) / len(packs)).table, unit=unit)


def markov(matrix: Any, first: LawLike) -> Law:
    """A Markov chain of order L: `matrix[x_1, ..., x_L]` is the law of the next value, oldest index first.

    The first L values of an episode are independent draws from `first`.
    """
    rows, start = _rows_of_probabilities(matrix, "the markov matrix"), probabilities(first)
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
    """One law for each stage."""
    return _joined(laws, "stages", axis=0)


def by_action(laws: Sequence[LawLike]) -> Law:
    """One law for each action."""
    return _joined(laws, "by_action", axis=2)


def _joined(laws: Sequence[LawLike], what: str, axis: int) -> Law:
    require_list(what, laws)
    parts = [probabilities(law) for law in laws]
    if not parts:
        raise InputError(f"{what} is empty. Give one law for each.")
    if any(part.table.shape[axis] > 1 for part in parts):
        raise InputError(f"{what} is nested in {what}. Give one flat list of laws.")
    if len({part.unit for part in parts}) > 1:
        raise InputError(f"the laws in {what} count in different units. Give them all the same unit.")
    context = Context(
        per_stage=axis == 0 or any(part.context.per_stage for part in parts),
        memory=max(part.context.memory for part in parts),
        by_action=axis == 2 or any(part.context.by_action for part in parts),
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
    table = np.ascontiguousarray(np.concatenate(tables, axis=axis))
    return Law(table, context, parts[0].unit, any(part.open_ended for part in parts))


def _widened(law: Law, context: Context, size: int) -> np.ndarray:
    """The law's table on `size` values, indexed by the longer histories of `context`."""
    recent = law.context.recent(context.memory, size)
    return np.pad(law.table, [(0, 0)] * 3 + [(0, size - law.size)])[:, recent]
