"""What a user's `Learner` and `Agent` have in common: one instance serves one seed."""

import copy
import inspect
from functools import cached_property
from typing import Any

import numpy as np

from exobench.context import Context
from exobench.errors import InputError, require_count, unknown
from exobench.learners.shared.batch import BatchLearner, Settings
from exobench.learners.shared.parameters import Parameter
from exobench.learners.shared.toolbox import OwnTerms, Toolbox
from exobench.tabular.knowledge import Knowledge
from exobench.tabular.model import Model

TOOLS = {"plan", "possible", "log", "labels", "make_env"}  # a user's own member of such a name wins


class UserClass:
    parameters: dict[str, Parameter] = {}
    sees_exogenous = False  # if True, it is shown x, and every table says so
    _exobench_memory: int | str = 0

    def __init__(self, model: Model, episodes: int, rng: np.random.Generator, **settings: Any) -> None:
        self.model = model  # the known tables, with rewards in [0, 1]
        self.episodes = episodes
        self.rng = rng  # the only randomness that keeps results reproducible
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
        """Add a point, for the episode under way, to a curve of your own."""
        self._exobench_toolbox.log(name, value)

    @cached_property
    def labels(self) -> OwnTerms:
        """`states`, `actions`, `exogenous` and `histories`: each number's meaning, in the problem's terms."""
        return self._exobench_toolbox.labels

    @cached_property
    def _exobench_toolbox(self) -> Toolbox:
        """For an instance that is made outside a run, as in a test."""
        return Toolbox(Knowledge(self.model), _context(type(self), vars(self)), self.episodes, [0], {})


def _context(single: type[UserClass], settings: Settings) -> Context:
    memory = single._exobench_memory
    if isinstance(memory, str) and memory not in single.parameters:
        raise unknown("parameter for memory", memory, single.parameters)
    length = settings[memory] if isinstance(memory, str) else memory
    require_count("memory", length)
    return Context(memory=length)


class UserBatch(BatchLearner):
    """Runs a user's class seed by seed."""

    single: type[UserClass]
    required: tuple[str, ...]  # the methods that it must define
    merges_states = False
    sees_sales = True

    def start(self) -> None:
        self.toolbox = Toolbox(self.knowledge, self.context, self.episodes, self.repetitions, self.labels)
        self.logged = self.toolbox.logged
        self.shared_model = _read_only(self.model)

    def instance(self, seed: int) -> Any:
        self.toolbox.seed, self.toolbox.episode = seed, -1
        arguments = self.shared_model, self.episodes, self.rngs[seed]
        # In two steps, so that `start` has the tools, also under an `__init__` of the user's own.
        single: Any = self.single
        made = single.__new__(single, *arguments, **self.settings)
        vars(made)["_exobench_toolbox"] = self.toolbox
        made.__init__(*arguments, **self.settings)
        return made

    @classmethod
    def context_for(cls, settings: Settings) -> Context:
        return _context(cls.single, settings)  # whatever the user's parameters are called


def _read_only(model: Model) -> Model:
    model = copy.deepcopy(model)
    for table in (*vars(model).values(), *vars(model.tables).values(), model.allowed):
        if isinstance(table, np.ndarray):
            table.flags.writeable = False
    return model


def batched(single: type[UserClass], base: type[UserClass], batch: type[UserBatch]) -> type[UserBatch]:
    """Check a subclass of `base` against the contract, and wrap it to run a batch of seeds."""
    name, declared = single.__name__, single.parameters
    for method in batch.required:
        if getattr(single, method) is getattr(base, method):
            raise InputError(f"{name} has no {method}(). Define it: {inspect.getdoc(getattr(base, method))}")
    if not isinstance(declared, dict) or not all(isinstance(each, Parameter) for each in declared.values()):
        raise InputError(f"{name}.parameters must be a dict from names to exobench.Parameter.")
    for key in declared:
        if key in {"model", "episodes", "rng", "name", "learner"} or (
            hasattr(base, key) and key not in TOOLS
        ):
            raise InputError(f"{name} has a parameter called {key!r}, a name that is taken. Rename it.")
    members = {
        "name": name,
        "single": single,
        "parameters": declared,
        "sees_exogenous": single.sees_exogenous,
    }
    return type(name, (batch,), members)
