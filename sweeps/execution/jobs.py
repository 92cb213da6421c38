"""A job: a function to run on the cluster for some seeds, whose arrays go into one result file.

This is all that the pool knows of a learner's trial, or of any other computation on a scenario.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from exobench.scenarios import Scenario
from sweeps.execution.worker.tasks import TaskFunction, TaskResult
from sweeps.inputs.plugins import Bundle
from sweeps.spec.learner_entries import Resources


@dataclass(frozen=True, eq=False, kw_only=True)
class Workload:
    """What a group of jobs has in common, such as all the trials of one learner on one scenario.

    An actor keeps its latest workload loaded, and is given more jobs of the same one where possible.

    Attributes:
        name: The name of the learner or computation, for messages. Workloads of one name run the same code.
        scenario: The first argument of each job's function.
        learner: The second argument: a built-in learner's name, or a user's code, which the actor imports.
        scenario_code: The user's code behind the scenario. It is imported first, and its files are at hand.
        inputs: Keyword arguments for each job's function. They are sent to an actor once, so may be large.
        needs_references: Whether to send the scenario's reference policies, which no trial uses.
        weight: A rough cost of one seed. Heavy workloads start first.
        seeds_per_block: A job is split among actors only in multiples of this many seeds.
        resources: What each actor asks of Ray.
        timeout: The seconds after which a task is stopped, or None for no limit.
    """

    name: str
    scenario: Scenario
    learner: str | Bundle | None = None
    scenario_code: Bundle | None = None
    inputs: Mapping[str, Any] = field(default_factory=dict)
    needs_references: bool = False
    weight: float = 1.0
    seeds_per_block: int = 1
    resources: Resources = field(default_factory=Resources)
    timeout: float | None = None

    @property
    def user_code(self) -> list[Bundle]:
        """The bundles of a user's code that these jobs run. It is empty if all their code is built in."""
        return [code for code in (self.scenario_code, self.learner) if isinstance(code, Bundle)]

    def blocks(self, seeds: range) -> int:
        """The number of blocks in `seeds`, which is the most actors that they can keep busy."""
        return math.ceil(len(seeds) / self.seeds_per_block)


@dataclass(eq=False, kw_only=True)
class Job:
    """A call of `function(scenario, learner, seeds, **workload.inputs, **arguments)` on the cluster.

    The pool may split the seeds into several tasks. A computation that has no seeds keeps the default of
    one, and so is never split.

    Attributes:
        workload: The scenario, code and resources.
        key: The name of the result file: a hash of all that can change the result.
        function: A top-level function of `exobench` or `sweeps`, which returns arrays by name.
        about: A description in JSON, which is stored in the result file.
        arguments: The keyword arguments of this job alone.
        seeds: The seeds to compute. The result file already holds those before them.
        results: The result of each task that has finished, by its seeds.
        deaths: How many times in a row an actor died while it ran this job.
    """

    workload: Workload
    key: str
    function: TaskFunction
    about: str = "{}"
    arguments: Mapping[str, Any] = field(default_factory=dict)
    seeds: range = range(1)
    results: dict[range, TaskResult] = field(default_factory=dict)
    deaths: int = 0

    @property
    def is_finished(self) -> bool:
        """Whether every seed has a result, which may be an error."""
        return sum(map(len, self.results)) == len(self.seeds)

    @property
    def error(self) -> str:
        """Why the first task that failed did so, or "" if none did."""
        return next((result.error for result in self.ordered_results() if result.error), "")

    def ordered_results(self) -> list[TaskResult]:
        """The results of the finished tasks, in the order of their seeds."""
        return [self.results[seeds] for seeds in sorted(self.results, key=min)]
