"""What a user's `Learner` and `Agent` have in common: one instance serves one seed."""

import copy
import inspect
from functools import cached_property
from typing import Any

import numpy as np

from exobench.calendars import Calendar
from exobench.context import Context
from exobench.errors import InputError, require_count, unknown
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.parameters import Parameter
from exobench.learners.shared.toolbox import LabelLists, Toolbox
from exobench.learners.shared.views import GraphView
from exobench.tabular.knowledge import Knowledge
from exobench.tabular.model import Model

TOOLS = {
    "plan",
    "possible",
    "log",
    "labels",
    "make_env",
    "periods",
    "calendar",
}  # a user's own member of such a name wins


class UserClass:
    """The members that a `Learner` and an `Agent` both have. Each seed gets an instance of its own.

    Args:
        model: The known part of the problem. It is the tables, with rewards scaled to [0, 1], where learners
            run on tables. Otherwise it is the dynamics, with `horizon`, `n_exogenous` and `step`.
        episodes: The number of episodes, or of updates in a continuing run.
        rng: The only source of randomness that keeps results reproducible.
        **settings: The value of each entry of `parameters`, which becomes an attribute.

    Attributes:
        parameters: What a sweep can set and tune, by name.
        sees_exogenous: If True, the learner is shown x, and every table says so.
    """

    parameters: dict[str, Parameter] = {}
    sees_exogenous = False
    _exobench_memory: int | str = 0

    def __init__(self, model: Any, episodes: int, rng: np.random.Generator, **settings: Any) -> None:
        self.model = model
        self.episodes = episodes
        self.rng = rng
        vars(self).update(settings)
        self.start()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        ours = [base for base in cls.__mro__ if base.__module__.startswith(f"{__package__}.")]
        for name in TOOLS:  # also a mixin's wins, though it is listed after our class
            owners = [base for base in cls.__mro__ if name in vars(base)]
            theirs = [base for base in owners if base not in ours]
            if theirs and owners[0] in ours:
                setattr(cls, name, vars(theirs[0])[name])

    def start(self) -> None:
        """Set up what is learned."""

    def log(self, name: str, value: float) -> None:
        """Add the point `value`, for the episode under way, to your own curve with this `name`."""
        self._exobench_toolbox.log(name, value)

    @cached_property
    def labels(self) -> LabelLists:
        """`states`, `actions`, `exogenous` and `histories`: each number's meaning, in the problem's terms."""
        return self._exobench_toolbox.labels

    @cached_property
    def periods(self) -> int | None:
        """The length of a continuing run or backtest. None in episodes."""
        return self._exobench_toolbox.periods

    @cached_property
    def calendar(self) -> Calendar | None:
        """A backtest's `dates` and `known_ahead` columns for all periods, with `first_test`. Else None."""
        return self._exobench_toolbox.calendar

    @cached_property
    def _exobench_toolbox(self) -> Toolbox:
        """For an instance that is made outside a run, as in a test."""
        context = _context(type(self), vars(self))
        toolbox = Toolbox(LabelLists({}, self.model, context), self.episodes, [0])
        toolbox.view = GraphView(Knowledge(self.model), context, 1, toolbox.labels)
        return toolbox


def _context(user_class: type[UserClass], settings: Settings) -> Context:
    memory = user_class._exobench_memory
    if isinstance(memory, str) and memory not in user_class.parameters:
        raise unknown("parameter for memory", memory, user_class.parameters)
    length = settings[memory] if isinstance(memory, str) else memory
    require_count("memory", length)
    return Context(memory=length)


class UserBatch(BatchLearner):
    """Runs a user's class seed by seed."""

    user_class: type[UserClass]
    required: tuple[str, ...]  # the methods that it must define
    merges_states = False
    sees_sales = True

    def start(self) -> None:
        """Make the tools and the read-only model that all instances share."""
        tables = self.knowledge if self.is_on_graph else self.knowledge.tables
        self.shared_model = self.model if tables is None else _read_only(tables.model)
        labels = LabelLists(self.labels, self.shared_model, self.context)
        self.toolbox = Toolbox(labels, self.episodes, self.repetitions)
        self.logged = self.toolbox.logged
        if not self.is_on_graph:
            self.toolbox.periods = self.knowledge.periods
            self.toolbox.calendar = self.knowledge.calendar

    def instance(self, seed: int) -> Any:
        """A new instance of the user's class, for the `seed` at this position in the batch."""
        self.toolbox.seed = seed
        self.toolbox.episode = -1
        arguments = self.shared_model, self.episodes, self.rngs[seed]
        # In two steps, so that `start` has the tools, also under an `__init__` of the user's own.
        user_class: Any = self.user_class
        made = user_class.__new__(user_class, *arguments, **self.settings)
        vars(made)["_exobench_toolbox"] = self.toolbox
        made.__init__(*arguments, **self.settings)
        return made

    @classmethod
    def context_for(cls, settings: Settings) -> Context:
        """The memory that the user's class declares, whatever its `settings` are called."""
        return _context(cls.user_class, settings)


def _read_only(model: Model) -> Model:
    model = copy.deepcopy(model)
    for table in (*vars(model).values(), *vars(model.tables).values(), model.allowed):
        if isinstance(table, np.ndarray):
            table.flags.writeable = False
    return model


def _summary(method: Any) -> str:
    return (inspect.getdoc(method) or "").partition("\n")[0]


def batched(user_class: type[UserClass], base: type[UserClass], batch: type[UserBatch]) -> type[UserBatch]:
    """Check a user's class, and wrap it so that it runs a batch of seeds.

    Args:
        user_class: The user's class.
        base: The class of ours that it derives from: `Learner` or `Agent`.
        batch: The class that runs those.

    Returns:
        A subclass of `batch` with the user's name and parameters.
    """
    name = user_class.__name__
    declared = user_class.parameters
    for method in batch.required:
        if getattr(user_class, method) is getattr(base, method):
            raise InputError(f"{name} has no {method}(). Define it. {_summary(getattr(base, method))}")
    if not isinstance(declared, dict) or not all(isinstance(each, Parameter) for each in declared.values()):
        raise InputError(f"{name}.parameters must be a dict from names to exobench.Parameter.")
    for key in declared:
        if key in {"model", "episodes", "rng", "name", "learner"} or (
            hasattr(base, key) and key not in TOOLS
        ):
            raise InputError(f"{name} has a parameter called {key!r}, a name that is taken. Rename it.")
    members = {
        "name": name,
        "user_class": user_class,
        "parameters": declared,
        "sees_exogenous": user_class.sees_exogenous,
    }
    return type(name, (batch,), members)
