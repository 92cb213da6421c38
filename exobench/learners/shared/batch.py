"""The base class of the built-in learners. One instance learns for a whole batch of seeds at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from exobench.capabilities import CAPABILITIES, has
from exobench.context import Context
from exobench.dynamics import Dynamics
from exobench.errors import NotApplicable, unknown
from exobench.labels import Labels
from exobench.learners.shared.parameters import Parameter
from exobench.learners.shared.step_knowledge import Replanner, StepKnowledge
from exobench.limits import MAX_BATCH_BYTES, require_at_most
from exobench.simulated.environment import Steps
from exobench.tabular.graph import Graph, check_memory
from exobench.tabular.kernels import LANES
from exobench.tabular.knowledge import Episodes, Knowledge
from exobench.tabular.model import Model
from exobench.tabular.numbering import Numbering
from exobench.tabular.planner import Planner

Settings = dict[str, Any]

DELTA = 0.05  # the confidence level of every bonus
NORM_BOUND = 1.0  # B: a law has norm at most 1, in any orthonormal basis
MAX_STEPS = 10**11  # for one seed: some minutes, and so days for a tuned pair


class BatchLearner:
    """A learner for a batch of seeds. A subclass defines `policy` and `observe`, and usually `start`.

    It runs in one of two ways. In episodes on tables it is *on the graph*: it observes `Episodes`, and a
    policy is an array over the nodes of `self.graph`. Otherwise it observes `Steps`, and returns a
    `Policy` for each seed. A learner that uses only `new_planner`, `contexts`, `shelves` and
    `knowledge.possible` works in both, and says so by `needs_graph = False`. Another may name a second
    class in `on_steps`.

    Args:
        knowledge: What is known of the problem beforehand. It never holds the law.
        episodes: The number of episodes, or of updates in a continuing run.
        rngs: The random stream of each seed.
        settings: The value of every parameter.
        repetitions: The numbers of the seeds.
        labels: The scenario's.

    Attributes:
        model: On the graph, the tables with rewards scaled to [0, 1]. Otherwise the dynamics.
        context: What the learner's estimate of the law depends on.
        periods_seen: The number of periods that each seed has been shown.
        logged: Curves of the learner's own, by name, each `[seed, episode]`.
    """

    name = ""
    parameters: dict[str, Parameter] = {}
    revision = 1  # raise it when a fix changes results, so that stored ones are computed again
    needs: type | None = None  # one of the CAPABILITIES
    needs_graph = True  # it runs only in episodes on tables
    needs_long_run = False  # it runs only in continuing runs and backtests
    sees_exogenous = False  # it is shown x
    sees_sales = False  # it is shown sales in the place of x, where there are any
    estimated = False  # its values are unbiased estimates even where the scenario is scored exactly
    is_fixed = False  # its policy never changes, and it defines `fixed_table`
    per_stage = False  # it estimates a law for each stage
    merges_states = True  # states with the same future may share a node of its graph

    graph: Graph

    def __init__(
        self,
        knowledge: Knowledge | StepKnowledge,
        episodes: int,
        rngs: Sequence[np.random.Generator],
        settings: Settings,
        repetitions: range | None = None,
        labels: dict[str, Labels] | None = None,
    ) -> None:
        self.knowledge: Any = knowledge
        self.model: Any = knowledge.model
        self.episodes = episodes
        self.rngs = rngs
        self.seeds = len(rngs)
        self.settings = settings
        self.repetitions = repetitions or range(self.seeds)
        self.labels = labels or {}
        self.context = self.context_for(settings)
        self.periods_seen = 0
        self.logged: dict[str, np.ndarray] = {}
        self.is_on_graph = isinstance(knowledge, Knowledge)
        if isinstance(knowledge, Knowledge):
            self.graph = knowledge.graph(self.context, self.merges_states)
        self.start()

    def start(self) -> None:
        """Set up what is learned."""

    def policy(self) -> Any:
        """The policy of each seed until the next update.

        Returns:
            On the graph, int32 actions `[seed, node]` or probabilities `[seed, node, action]`. Else a list
            of `Policy`, in which seeds that act alike should share one object.
        """
        raise NotImplementedError

    def observe(self, episodes: Any) -> None:
        """Learn from the `episodes` that were just played: `Episodes` on the graph, and else `Steps`."""
        raise NotImplementedError

    def new_planner(self) -> Planner | Replanner:
        """The scenario's planner. Its `greedy(laws[seed, context, x])` gives what `policy` is to return."""
        if self.is_on_graph:
            return Planner(self.graph, self.seeds)
        return Replanner(self.knowledge, self.rngs, lambda: self.periods_seen)

    def contexts(self, episodes: Episodes | Steps) -> np.ndarray:
        """`[seed, period]`: the number of the learner's context at each step of `episodes`."""
        if isinstance(episodes, Steps):
            return np.broadcast_to(episodes.stages * self.context.per_stage, episodes.rewards.shape)
        return self.graph.row_context[self.graph.row_of[episodes.nodes[:, :-1], episodes.actions]]

    def shelves(self, episodes: Episodes | Steps) -> np.ndarray:
        """`[seed, period]`: the stock that demand met in `episodes`, counted as x is. It needs sales."""
        return self.knowledge.shelves(episodes)

    @classmethod
    def on_steps(cls) -> type["BatchLearner"]:
        """The class that runs this learner on a step function. By default it is the same one."""
        return cls

    @classmethod
    def fixed_table(cls, numbering: Numbering, settings: Settings) -> np.ndarray | None:
        """A fixed policy's action numbers `[stage, state]` under `settings`, or None for the uniform policy.

        `numbering` holds the tables.
        """
        return None

    @classmethod
    def complete(cls, given: Settings) -> Settings:
        """The value of every parameter: checked where it is `given`, and the default elsewhere."""
        for name in given:
            if name not in cls.parameters:
                raise unknown(f"{cls.name} parameter", name, cls.parameters)
        declared = cls.parameters.items()
        return {
            name: parameter.checked(name, given.get(name, parameter.default)) for name, parameter in declared
        }

    @classmethod
    def context_for(cls, settings: Settings) -> Context:
        """What the learner's estimate of the law depends on, under these `settings`."""
        per_stage = settings.get("per_stage", cls.per_stage)
        return Context(per_stage, settings.get("memory", 0), settings.get("by_action", False))

    @classmethod
    def is_given_exogenous(cls, settings: Settings) -> bool:
        """Whether the learner is shown x, under these `settings`. Tables then mark it."""
        context = cls.context_for(settings)
        return cls.sees_exogenous or context.memory > 0 or context.by_action

    @classmethod
    def bytes_per_seed(cls, model: Model, episodes: int, settings: Settings) -> int:
        """Estimate, from above, the memory that one seed needs on the graph.

        Args:
            model: The problem's tables.
            episodes: The length of the run.
            settings: The value of every parameter.

        Returns:
            By default, the bytes of a value and two actions for each node, and a few laws for each context.
        """
        context = cls.context_for(settings)
        nodes = context.n_histories(model.n_exogenous) * model.horizon * model.n_states
        return 16 * nodes + 40 * context.count(model) * model.n_exogenous

    @classmethod
    def steps_per_episode(cls, model: Model, episodes: int, settings: Settings) -> int:
        """Roughly count a slow learner's operations in an episode. The arguments are `bytes_per_seed`'s."""
        return 0

    @classmethod
    def check(cls, model: Any, episodes: int, settings: Settings) -> None:
        """Check that the learner can run on a problem.

        Args:
            model: The tables if it is to run on the graph, and else the dynamics.
            episodes: The length of the run.
            settings: The value of every parameter.

        Raises:
            NotApplicable: If the problem lacks a capability, or the run would take days.
            TooLarge: If the learner's arrays would not fit in memory.
        """
        if cls.needs and not has(model, cls.needs):
            raise NotApplicable(f"{cls.name} needs {CAPABILITIES[cls.needs]}.")
        if isinstance(model, Dynamics):
            return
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
    def unfit(cls, model: Any, episodes: int, settings: Settings) -> str:
        """Why these `settings` must not win a search, or "" if they may. The arguments are as for `check`."""
        return ""
