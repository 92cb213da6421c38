"""A scenario: a problem, the true law of x, the feedback, and how learners are run and scored."""

import hashlib
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np

from exobench.capabilities import CAPABILITIES, Sales, has
from exobench.context import Context
from exobench.criteria import Criterion, check_criterion
from exobench.dynamics import Dynamics
from exobench.errors import InputError, require_count, unknown
from exobench.labels import Labels
from exobench.laws import Law, probabilities
from exobench.limits import (
    MAX_COLUMNS,
    MAX_CYCLE,
    MAX_PATHS,
    MAX_PERIODS,
    MAX_TABLE,
    TooLarge,
    check_horizon,
    require_at_most,
)
from exobench.simulated.paths import Paths
from exobench.simulated.planning import can_plan
from exobench.tabular.chain import check_histories
from exobench.tabular.graph import check_memory
from exobench.tabular.knowledge import Knowledge
from exobench.tabular.model import Model
from exobench.tabular.numbering import Numbering, PathsByAction, table_dynamics

FEEDBACKS = ("reward", "censored")
EVALUATIONS = ("exact", "simulation")
DEFAULT_PATHS = 1000
FileName = (
    str | os.PathLike[str]
)  # an argument of this type is a path, which a sweep file gives from its folder


class Reference(NamedTuple):
    """A heuristic on numbered states, whose parameters are chosen under the true law by exact evaluation."""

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
    """One experiment's setting. Make it with `exobench.problem`, or a family such as `exobench.inventory`.

    Attributes:
        model: The known part of the problem: its tables where they fit, and otherwise its dynamics.
        law: The true law of x, which no learner is given.
        name: Appears in tables, and names the random streams.
        feedback: "reward" shows learners the true rewards. "censored" shows them sales, and not lost sales.
        labels: What the numbers of the tables stand for, under "state", "action" and "x".
        reference_actions: Named policies that always take one action number.
        notes: Further facts, which `inspect` shows.
        references: The heuristics on the tables, by name.
        default_caps: The caps of the tables that the user did not choose.
        evaluation: "exact" or "simulation". By default it is exact wherever learners can run on tables.
        paths: The number of fresh paths on which a policy's value is simulated.
        periods: The length of one continuing run, with no resets. None for episodes.
        update_every: The periods between two updates of a learner, in a continuing run.
        against: The heuristic that regret is measured against, in place of the best policy that is known.
        for_ever: Builds the same problem for any number of periods, if its tables hold for one episode only.
    """

    model: Any  # a Model or a Dynamics
    law: Law
    name: str = "scenario"
    feedback: Literal["reward", "censored"] = "reward"
    labels: dict[str, Labels] = field(default_factory=dict)
    reference_actions: dict[str, int] = field(default_factory=dict)
    notes: dict[str, float | str] = field(default_factory=dict)
    references: dict[str, Reference] = field(default_factory=dict)
    default_caps: DefaultCaps | None = None
    evaluation: Literal["exact", "simulation"] | None = None
    paths: int = DEFAULT_PATHS
    periods: int | None = None
    update_every: int = 1
    against: str | None = None
    for_ever: Callable[[], "Scenario"] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "law", probabilities(self.law))
        if self.periods is None:
            object.__setattr__(self, "periods", self.law.periods)
        self.law.check_fits(self.model)
        if self.has_tables:
            check_histories(self.model, self.law.context)
        else:
            _check_dynamics(self.model, self.law)
        _check_feedback(self)
        _check_scoring(self)
        if self.periods is not None:
            _check_continuing(self, self.periods)

    def __repr__(self) -> str:
        sizes = Model.__repr__(self.model) if self.has_tables else repr(self.model)
        run = "" if self.periods is None else f", {self.periods:,} periods"
        return f"Scenario({self.name!r}, {self.model.objective}, {self.feedback} feedback{run}, {sizes})"

    def __getstate__(self) -> dict[str, Any]:
        """Leave out what is cached, and a user's functions where the tables replace them."""
        state = {name: getattr(self, name) for name in self.__dataclass_fields__} | {"for_ever": None}
        if self.has_tables and self.learns_on_tables and self.model.runs_users_code:
            state["model"] = self.model.with_tables(self.model.tables)
        return state

    @property
    def has_tables(self) -> bool:
        """Whether `model` is a `Model`, on which the problem can be solved exactly."""
        return isinstance(self.model, Model)

    @cached_property
    def learns_on_tables(self) -> bool:
        """Whether learners see numbered states, and plan by dynamic programming.

        That needs far smaller tables than solving once does. Otherwise learners plan by policy search.
        """
        model = self.model
        if not self.has_tables or model.step_functions is None or self.law.context.by_action:
            return self.has_tables
        if self.periods is not None:
            is_small = model.horizon * model.n_states * model.n_actions <= MAX_CYCLE
            return model.is_closed and (is_small or not can_plan(model.step_functions.uncapped))
        try:
            check_memory(model, Context())
        except TooLarge:
            return False
        return True

    @property
    def runs_on_graph(self) -> bool:
        """Whether learners run in episodes on the tables, where a policy's value can be computed exactly."""
        return self.learns_on_tables and self.periods is None

    @property
    def is_scored_exactly(self) -> bool:
        """Whether each episode's value is computed exactly, and not from the path that was played."""
        return self.runs_on_graph and self.evaluation != "simulation"

    @property
    def has_signed_regret(self) -> bool:
        """Whether regret is anything but the exact gap to the optimum, and so may be negative."""
        return not self.is_scored_exactly or self.against is not None

    @cached_property
    def dynamics(self) -> Dynamics:
        """The step function on which policies are played."""
        if not self.has_tables:
            return self.model
        own = self.model.step_functions
        if not self.learns_on_tables:
            return own.uncapped if own.same_optimum else own.capped
        if own is None or own.capped.runs_users_code or not {"state", "action"} & self.labels.keys():
            return table_dynamics(self.model, self.labels_of("state"), self.labels_of("action"))
        return own.capped

    @cached_property
    def numbering(self) -> Numbering:
        """Converts between the numbers of the tables and the arrays of `dynamics`."""
        return Numbering(self.model, self.dynamics, self.labels_of("state"), self.labels_of("action"))

    @property
    def seen_model(self) -> Model:
        """The tables, with the rewards that the feedback shows."""
        return self.model.censored() if self.feedback == "censored" else self.model

    @cached_property
    def knowledge(self) -> Knowledge:
        """What a learner on the tables is told beforehand."""
        return Knowledge(self.seen_model, self.numbering)

    def in_long_run(self) -> "Scenario":
        """This scenario, with a model that holds for any number of periods if one can be built."""
        if self.for_ever is None:
            return self
        closed = self.for_ever()
        return replace(self, model=closed.model, labels=closed.labels, for_ever=None)

    def updates(self, episodes: int) -> int:
        """How often a learner is asked for a policy: once an episode, unless the run is a continuing one."""
        return episodes if self.periods is None else math.ceil(self.periods / self.update_every)

    def criterion(self, average: bool = False, discount: float | None = None) -> Criterion:
        """The criterion that `average` and `discount` name. With neither, it is the scenario's own.

        That is the total over an episode, or the long-run average in a continuing run.
        """
        check_criterion(average, discount)
        if self.periods is not None:
            return Criterion.long_run(self.model.horizon, discount)
        if not average and discount is None:
            return Criterion.episode(self.model.horizon)
        if self.law.context.per_stage:
            raise InputError(
                f"{self.name} changes with the stage, so it has no long-run value. Solve its episode, "
                "or give `periods` to repeat its stages."
            )
        _require_long_run(self)
        return Criterion.long_run(1, discount)

    def paths_at(self, uniforms: np.ndarray) -> Paths:
        """The paths of x that the source gives at `uniforms[period, path]`."""
        if self.law.context.by_action:
            return PathsByAction.at(uniforms, self.law.table, self.numbering)
        return self.law.paths(uniforms)

    def labels_of(self, kind: str) -> Labels:
        """What the numbers of the tables stand for. `kind` is "state", "action" or "x"."""
        if kind in self.labels:
            return self.labels[kind]
        size = self.model.n_exogenous if kind == "x" else getattr(self.model, f"n_{kind}s")
        return Labels((kind,), np.arange(size))

    def forbidden(self, state: int, action: int) -> str:
        """The message for a policy that takes the `action` with this number in this `state`."""
        where = self.labels_of("state").plain()[state]
        taken = self.labels_of("action").plain()[action]
        return f"the action {taken!r} is forbidden in state {where!r}. Choose among `model.allowed`."

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that can change a result."""
        model = self.model
        shape = model.tables.shape if self.has_tables else model.fingerprint
        terms = (
            model.horizon,
            model.start if self.has_tables else 0,
            model.objective,
            shape,
            self.law.table.shape,
        )
        digest = hashlib.sha256(repr((self.name, self.feedback, self.law.context, terms)).encode())
        for table in _hashed_tables(model) if self.has_tables else ():
            digest.update(np.ascontiguousarray(table).data)
        digest.update(self.law.fingerprint)
        if options := self._changed_options():
            digest.update(repr(options).encode())
        return digest.hexdigest()

    def _changed_options(self) -> dict[str, Any]:
        """The options that make a difference. A scenario with none keeps its released fingerprint."""
        options: dict[str, Any] = {"against": self.against}
        if self.periods is not None:
            options |= {"periods": int(self.periods), "update_every": int(self.update_every)}
        if self.evaluation == "simulation" and self.learns_on_tables:
            options["evaluation"] = self.evaluation
        if self.paths != DEFAULT_PATHS and not self.is_scored_exactly:
            options["paths"] = int(self.paths)
        return {name: value for name, value in options.items() if value is not None}


def _check_dynamics(dynamics: Dynamics, law: Law) -> None:
    check_horizon(dynamics.horizon)
    for what, columns in [("state", dynamics.state_columns), ("action", dynamics.actions)]:
        require_at_most(f"the number of columns of the {what}", len(columns), MAX_COLUMNS, "Use fewer.")
    if law.context.by_action:
        raise InputError(
            "a law that depends on the action needs tables. Make the problem small enough for them."
        )


def _check_feedback(scenario: Scenario) -> None:
    if scenario.feedback not in FEEDBACKS:
        raise unknown("feedback", scenario.feedback, FEEDBACKS)
    if scenario.feedback == "censored" and not has(scenario.model, Sales):
        raise InputError(f"feedback 'censored' means sales only, so it needs {CAPABILITIES[Sales]}.")
    if scenario.feedback == "censored" and scenario.law.context.by_action:
        raise InputError("feedback 'censored' needs demand that does not depend on the action.")


def _check_scoring(scenario: Scenario) -> None:
    if scenario.evaluation is not None and scenario.evaluation not in EVALUATIONS:
        raise unknown("evaluation", scenario.evaluation, EVALUATIONS)
    if scenario.evaluation == "exact" and not scenario.has_tables:
        raise InputError("evaluation is 'exact', but this scenario has no tables. Use 'simulation'.")
    require_count("paths", scenario.paths, least=2)
    require_at_most("paths", scenario.paths, MAX_PATHS, "Use fewer.")
    require_count("update_every", scenario.update_every, least=1)
    if scenario.against is not None:
        on_tables = scenario.references | scenario.reference_actions
        names = on_tables if scenario.runs_on_graph else scenario.dynamics.heuristics()
        if scenario.against not in names:
            raise unknown("heuristic under `against`", scenario.against, names)


def _check_continuing(scenario: Scenario, periods: int) -> None:
    require_count("periods", periods, least=1)
    require_at_most("periods", periods, MAX_PERIODS, "Use fewer.")
    if scenario.has_tables and not scenario.model.is_closed and scenario.model.step_functions is None:
        raise InputError(f"{scenario.name} has tables for one episode only, so it cannot run for `periods`.")
    if scenario.feedback == "censored" and not has(scenario.dynamics, Sales):
        raise InputError("feedback 'censored' in a continuing run needs a built-in family with lost sales.")
    _require_long_run(scenario)


def _require_long_run(scenario: Scenario) -> None:
    own = scenario.model.step_functions if scenario.has_tables else None
    dynamics = own.uncapped if own else scenario.model
    if isinstance(dynamics, Dynamics) and not dynamics.has_long_run:
        raise InputError(
            f"{scenario.name} has no long run, since what it uses up is never replaced. Play it in episodes."
        )


def _hashed_tables(model: Model) -> tuple[np.ndarray, ...]:
    """The tables, in dense form wherever the first release could hold them, since they name its results."""
    tables = model.tables
    if model.is_plain and math.prod(tables.shape) <= MAX_TABLE:
        return tables.build_dense()
    return tables.offset, tables.kind, tables.shift, tables.earned, tables.paid, model.terminal
