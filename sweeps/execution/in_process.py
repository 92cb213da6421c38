"""Running a learner in this process, in the same surroundings as on an actor, to check or debug it."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

from exobench.runs import Run
from exobench.scenarios import Scenario
from exobench.simulation import simulate
from sweeps.execution.cluster import import_ray
from sweeps.inputs.plugins import Bundle


@contextmanager
def simulator(
    scenario: Scenario, source: str | Bundle, scenario_code: Bundle | None = None
) -> Iterator[Callable[..., Run]]:
    """Import a user's code as an actor would, for as long as this context lasts.

    Args:
        scenario: The scenario to run on.
        source: A built-in learner's name, or a user's code.
        scenario_code: The user's code behind the scenario, if it needs any to run.

    Yields:
        `simulate`, with its scenario and learner filled in.
    """
    with ExitStack() as imports:
        if scenario_code is not None:
            imports.enter_context(scenario_code.unpacked())
        learner: Any = source
        if isinstance(source, Bundle):
            import_ray()
            from sweeps.execution.worker.serialization import as_received

            learner = imports.enter_context(source.unpacked())
            if scenario.runs_on_graph:  # any other keeps its baseline, which a copy would search for again
                scenario = dataclasses.replace(scenario, labels=as_received(scenario.labels))
        yield partial(simulate, scenario, learner)
