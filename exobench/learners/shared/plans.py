"""`plan()` for users' learners in episodes on tables. It is lazy, so all seeds are solved in one batch."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from exobench.context import Context, Sizes
from exobench.errors import InputError, as_numbers
from exobench.tabular.graph import UNREACHABLE
from exobench.tabular.knowledge import Knowledge
from exobench.tabular.planner import Planner


def checked_law(given: Any, model: Sizes, context: Context) -> tuple[np.ndarray, bool]:
    """Check the law that was `given` to `plan()`, for a `model` and a learner with this `context`.

    Returns:
        Its probabilities `[context, x]`, and whether it has a row for each stage.
    """
    law = as_numbers("the law given to plan()", given).astype(float)
    size = model.n_exogenous
    histories = context.n_histories(size)
    pooled = (histories, size) if context.memory else (size,)
    staged = (model.horizon, *pooled)
    if law.shape not in ((size,), pooled, staged):
        axes = "history, x" if context.memory else "x"
        raise InputError(
            f"plan() was given shape {law.shape}. Give [{axes}] or [stage, {axes}]: {pooled} or {staged}."
        )
    rows = law.reshape(-1, size)
    if not (law.min() >= 0 and all(abs(total - 1) < 1e-5 for total in rows.sum(axis=1).tolist())):
        raise InputError("the law given to plan() must be 0 or more, and sum to 1 over x.")
    return rows if law.ndim > 1 else rows.repeat(histories, axis=0), law.shape == staged


class Plan(NDArrayOperatorsMixin):
    """The optimal action numbers under a law. It behaves as their array, which is computed on first use.

    Args:
        plans: Computes it.
        per_stage: Whether the law depends on the stage.
        law: The probabilities `[context, x]`.
    """

    def __init__(self, plans: "Plans", per_stage: bool, law: np.ndarray) -> None:
        self.plans = plans
        self.per_stage = per_stage
        self.law = law

    @cached_property
    def table(self) -> np.ndarray:
        """The action numbers, as `Plans.table` gives them."""
        return self.plans.table(self)

    @property
    def is_lazy(self) -> bool:
        """Whether it has not been computed yet."""
        return "table" not in vars(self)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.table, dtype=dtype, copy=copy)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            options["out"] = _tables(options["out"])
        return getattr(ufunc, method)(*_tables(inputs), **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(f"a plan is an array of action numbers, and has no {name!r}")
        return getattr(self.table, name)

    def __getitem__(self, index: Any) -> Any:
        return self.table[index]

    def __setitem__(self, index: Any, value: Any) -> None:
        self.table[index] = value

    def __len__(self) -> int:
        return len(self.table)

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter(self.table)

    def __repr__(self) -> str:
        return repr(self.table)


def _tables(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(each.table if isinstance(each, Plan) else each for each in values)


class Plans:
    """Makes and computes the plans of a batch of so many `seeds`, whose laws have this `context`."""

    def __init__(self, knowledge: Knowledge, context: Context, seeds: int) -> None:
        self.knowledge = knowledge
        self.model = knowledge.model
        self.context = context
        self.seeds = seeds
        self._planners: dict[tuple[bool, int], Planner] = {}
        self._merged_nodes: dict[bool, np.ndarray] = {}

    def ask(self, given: Any) -> Plan:
        """Check the law that was `given`, and return its lazy plan."""
        law, per_stage = checked_law(given, self.model, self.context)
        return Plan(self, per_stage, law)

    def table(self, plan: Plan) -> np.ndarray:
        """Compute one `plan`: `[stage, state]`, or `[stage, history, state]` for a learner with a memory.

        A state that no policy reaches gets its first allowed action.
        """
        planner = self._planner(plan.per_stage, seeds=1)
        table = planner.graph.table(planner.greedy(plan.law[None])[0])
        table = np.where(table == UNREACHABLE, self.model.allowed.argmax(axis=1), table)
        return table if self.context.memory else table[:, 0]

    def answer(self, asked: dict[int, Plan]) -> Iterator[tuple[int, np.ndarray]]:
        """Compute the plans that seeds `asked` for. Yield each seed with its actions, unmerged."""
        for per_stage in (False, True):
            if laws := {seed: plan.law for seed, plan in asked.items() if plan.per_stage == per_stage}:
                actions = self._planner(per_stage, self.seeds).greedy(np.array(list(laws.values())))
                yield from zip(laws, actions.take(self._merged_nodes[per_stage], axis=1), strict=False)

    def _planner(self, per_stage: bool, seeds: int) -> Planner:
        if (per_stage, seeds) not in self._planners:
            merged = self.knowledge.graph(replace(self.context, per_stage=per_stage))
            whole = self.knowledge.graph(self.context, merge=False)
            reached = whole.node_of != UNREACHABLE
            nodes = np.empty(whole.n_nodes, dtype=np.intp)
            nodes[whole.node_of[reached]] = merged.node_of[reached]
            self._planners[per_stage, seeds] = Planner(merged, seeds)
            self._merged_nodes[per_stage] = nodes
        return self._planners[per_stage, seeds]
