"""What every built-in learner shares. One instance learns for a whole batch of seeds."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from exobench.capabilities import CAPABILITIES, Sales
from exobench.context import Context
from exobench.errors import InputError, unknown
from exobench.labels import Labels
from exobench.learners.shared.parameters import Parameter
from exobench.limits import MAX_BATCH_BYTES, require_at_most
from exobench.tabular.graph import check_memory
from exobench.tabular.kernels import LANES
from exobench.tabular.knowledge import Episodes, Knowledge
from exobench.tabular.model import Model

Settings = dict[str, Any]

DELTA = 0.05  # the confidence level of every bonus
NORM_BOUND = 1.0  # B: a law has norm at most 1, in any orthonormal basis
MAX_STEPS = 10**11  # for one seed: some minutes, and so days for a tuned pair


class NotApplicable(InputError):
    """The learner makes no sense on this problem, or would take days."""


class BatchLearner:
    name = ""
    parameters: dict[str, Parameter] = {}
    revision = 1  # raise it when a fix changes results, so that stored ones are computed again
    sees_exogenous = False
    sees_sales = False  # it is handed sales in the place of x, where there are any
    estimated = False  # its values are unbiased estimates
    per_stage = False
    merges_states = True
    needs: type | None = None  # one of the CAPABILITIES

    def __init__(
        self,
        knowledge: Knowledge,
        episodes: int,
        rngs: Sequence[np.random.Generator],
        settings: Settings,
        repetitions: range | None = None,
        labels: dict[str, Labels] | None = None,
    ) -> None:
        self.knowledge, self.model, self.settings = knowledge, knowledge.model, settings
        self.episodes, self.rngs, self.seeds = episodes, rngs, len(rngs)
        self.repetitions, self.labels = repetitions or range(self.seeds), labels or {}
        self.logged: dict[str, np.ndarray] = {}  # curves of its own, [seed, episode]
        self.available = self.model.available if isinstance(self.model, Sales) else None
        self.context = self.context_for(settings)
        self.graph = knowledge.graph(self.context, self.merges_states)
        self.start()

    def start(self) -> None:
        """Set up what is learned."""

    def policy(self) -> np.ndarray:
        """The next episode's actions: int32 [seed, node of `self.graph`], or floats [seed, node, action]."""
        raise NotImplementedError

    def observe(self, episodes: Episodes) -> None:
        raise NotImplementedError

    def contexts(self, episodes: Episodes) -> np.ndarray:
        """[seed, stage]: the context of each step."""
        return self.graph.row_context[self.graph.row_of[episodes.nodes[:, :-1], episodes.actions]]

    def shelves(self, episodes: Episodes) -> np.ndarray:
        """[seed, stage]: the stock that demand met, in a problem with sales."""
        assert self.available is not None
        return self.available[episodes.states[:, :-1], episodes.actions]

    @classmethod
    def settle(cls, given: Settings) -> Settings:
        """Every parameter's value: checked where given, and the default elsewhere."""
        for name in given:
            if name not in cls.parameters:
                raise unknown(f"{cls.name} parameter", name, cls.parameters)
        declared = cls.parameters.items()
        return {
            name: parameter.checked(name, given.get(name, parameter.default)) for name, parameter in declared
        }

    @classmethod
    def context_for(cls, settings: Settings) -> Context:
        per_stage = settings.get("per_stage", cls.per_stage)
        return Context(per_stage, settings.get("memory", 0), settings.get("by_action", False))

    @classmethod
    def is_given_exogenous(cls, settings: Settings) -> bool:
        context = cls.context_for(settings)
        return cls.sees_exogenous or context.memory > 0 or context.by_action

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """An estimate from above: a value and two actions for each node, and a few laws for each context."""
        context = cls.context_for(settings)
        nodes = context.n_histories(model.n_exogenous) * model.horizon * model.n_states
        return 16 * nodes + 40 * context.count(model) * model.n_exogenous

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        """A rough count of the innermost loop's turns, from a learner that may be too slow to run."""
        return 0

    @classmethod
    def check(cls, model: Model, episodes: int, settings: Settings) -> None:
        if cls.needs and not isinstance(model, cls.needs):
            raise NotApplicable(f"{cls.name} needs {CAPABILITIES[cls.needs]}.")
        if (steps := episodes * cls.steps_per_episode(model, episodes, settings)) > MAX_STEPS:
            raise NotApplicable(
                f"{cls.name} would take too long: about {steps:.0e} steps for each seed, and the limit is "
                f"{MAX_STEPS:.0e}. Use fewer states or episodes."
            )
        check_memory(model, cls.context_for(settings))
        needed = LANES * cls.bytes_per_seed(model, episodes, settings)
        what = f"the bytes that {cls.name} needs for {LANES} seeds"
        require_at_most(what, needed, MAX_BATCH_BYTES, "Use a smaller problem, or leave this learner out.")

    @classmethod
    def unfit(cls, model: Model, episodes: int, settings: Settings) -> str:
        """Why these settings must not win a search, or nothing."""
        return ""
