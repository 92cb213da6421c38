"""A scenario: a model, the true law of x, and the feedback that learners get."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from exobench.capabilities import CAPABILITIES, Sales
from exobench.errors import InputError, unknown
from exobench.laws import Law, probabilities
from exobench.model import Labels, Model
from exobench.planning.graph import check_memory
from exobench.planning.knowledge import Knowledge

FEEDBACKS = ("reward", "censored")


class Reference(NamedTuple):
    """A heuristic to compare with. Its parameters are chosen under the true law."""

    actions: Callable[..., np.ndarray]  # the parameters, by name -> [state]
    grid: dict[str, range]


@dataclass(frozen=True, eq=False)
class Scenario:
    model: Model
    law: Law
    name: str = "scenario"  # it also names the random streams
    feedback: Literal["reward", "censored"] = "reward"
    labels: dict[str, Labels] = field(default_factory=dict)  # for "state", "action" and "x"
    reference_actions: dict[str, int] = field(default_factory=dict)  # named policies of one action
    notes: dict[str, float | str] = field(default_factory=dict)  # further facts, shown by `inspect`
    references: dict[str, Reference] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "law", probabilities(self.law))
        self.law.check_fits(self.model)
        check_memory(self.model, self.law.context)
        if self.feedback not in FEEDBACKS:
            raise unknown("feedback", self.feedback, FEEDBACKS)
        if self.feedback == "censored" and not isinstance(self.model, Sales):
            raise InputError(f"feedback 'censored' means sales only, so it needs {CAPABILITIES[Sales]}.")
        if self.feedback == "censored" and self.law.context.by_action:
            raise InputError("feedback 'censored' needs demand that does not depend on the action.")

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
        size = self.model.next_state.shape[("state", "action", "x").index(kind)]
        return self.labels.get(kind) or Labels((kind,), np.arange(size))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that can change a result."""
        model = self.model
        terms = (model.horizon, model.start, model.objective, model.next_state.shape, self.law.table.shape)
        digest = hashlib.sha256(repr((self.name, self.feedback, self.law.context, terms)).encode())
        # exp and log differ in the last bit between machines; a copied results folder must still match.
        for table in (model.next_state, model.reward, np.round(self.law.table, 12)):
            digest.update(np.ascontiguousarray(table).data)
        return digest.hexdigest()
