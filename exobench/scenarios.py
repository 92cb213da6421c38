"""A scenario: a model, the true law of x, and the feedback that learners get."""

import hashlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, Literal, NamedTuple

import numpy as np

from exobench.capabilities import CAPABILITIES, Sales
from exobench.errors import InputError, unknown
from exobench.labels import Labels
from exobench.laws import Law, probabilities
from exobench.limits import MAX_TABLE
from exobench.tabular.chain import check_histories
from exobench.tabular.knowledge import Knowledge
from exobench.tabular.model import Model

FEEDBACKS = ("reward", "censored")


class Reference(NamedTuple):
    """A heuristic to compare with. Its parameters are chosen under the true law."""

    actions: Callable[..., np.ndarray]  # the parameters, by name -> [state]
    grid: dict[str, Sequence[float]]
    multimodal: tuple[str, ...] = ()  # the parameters in which the value is known to have several peaks
    # For a heuristic that the tables' caps would distort: (scenario, average, discount) -> values[grid point]
    values: Callable[["Scenario", bool, float | None], np.ndarray] | None = None
    # Parameters that are seldom best. They are searched only if their first or last point beats `grid`.
    extra_grid: dict[str, Sequence[float]] | None = None


class DefaultCaps(NamedTuple):
    """The caps that a family chose because the user gave none. `tabular.cap_check` tries wider ones."""

    values: dict[str, int]  # by the family's keyword, in items
    model: Model  # the one that was built with them
    rebuild: Callable[..., "Scenario"]  # the family's function, with the user's arguments filled in


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    model: Model
    law: Law
    name: str = "scenario"  # it also names the random streams
    feedback: Literal["reward", "censored"] = "reward"
    labels: dict[str, Labels] = field(default_factory=dict)  # for "state", "action" and "x"
    reference_actions: dict[str, int] = field(default_factory=dict)  # named policies of one action
    notes: dict[str, float | str] = field(default_factory=dict)  # further facts, shown by `inspect`
    references: dict[str, Reference] = field(default_factory=dict)
    default_caps: DefaultCaps | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "law", probabilities(self.law))
        self.law.check_fits(self.model)
        check_histories(self.model, self.law.context)
        if self.feedback not in FEEDBACKS:
            raise unknown("feedback", self.feedback, FEEDBACKS)
        if self.feedback == "censored" and not isinstance(self.model, Sales):
            raise InputError(f"feedback 'censored' means sales only, so it needs {CAPABILITIES[Sales]}.")
        if self.feedback == "censored" and self.law.context.by_action:
            raise InputError("feedback 'censored' needs demand that does not depend on the action.")

    def __repr__(self) -> str:
        sizes = Model.__repr__(self.model)  # a family's own may list its arrays
        return f"Scenario({self.name!r}, {self.model.objective}, {self.feedback} feedback, {sizes})"

    def forbidden(self, state: int, action: int) -> str:
        """The message for a policy that takes this action."""
        where, taken = self.labels_of("state").plain()[state], self.labels_of("action").plain()[action]
        return f"the action {taken!r} is forbidden in state {where!r}. Choose among `model.allowed`."

    @property
    def seen_model(self) -> Model:
        """The model with the rewards that the feedback shows."""
        if self.feedback == "censored" and isinstance(self.model, Sales):
            return self.model.censored()
        return self.model

    @cached_property
    def knowledge(self) -> Knowledge:
        return Knowledge(self.seen_model)

    def labels_of(self, kind: str) -> Labels:
        size = self.model.tables.shape[("state", "action", "x").index(kind)]
        return self.labels.get(kind) or Labels((kind,), np.arange(size))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that can change a result."""
        model = self.model
        terms = (model.horizon, model.start, model.objective, model.tables.shape, self.law.table.shape)
        digest = hashlib.sha256(repr((self.name, self.feedback, self.law.context, terms)).encode())
        # exp and log differ in the last bit between machines; a copied results folder must still match.
        for table in (*_hashed_tables(model), np.round(self.law.table, 12)):
            digest.update(np.ascontiguousarray(table).data)
        return digest.hexdigest()


def _hashed_tables(model: Model) -> tuple[np.ndarray, ...]:
    """Dense wherever the first release could hold them, since they name its stored results."""
    tables = model.tables
    if model.is_plain and math.prod(tables.shape) <= MAX_TABLE:
        return tables.build_dense()
    return tables.offset, tables.kind, tables.shift, tables.earned, tables.paid, model.terminal


def with_name_and_feedback(build: Callable[..., Scenario]) -> Callable[..., Scenario]:
    """Lets a problem's function take the two keywords that every scenario has."""

    @wraps(build)
    def named(*, name: str | None = None, feedback: Any = "reward", **arguments: Any) -> Scenario:
        built = build(**arguments)
        return replace(built, name=name or built.name, feedback=feedback)

    return named
