"""Running a learner in this process, as a worker would."""

import dataclasses
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from exobench.scenarios import Scenario
from exobench.simulation import Run, simulate
from sweeps.inputs.plugins import Bundle


@contextmanager
def simulator(scenario: Scenario, source: str | Bundle) -> Iterator[Callable[..., Run]]:
    """`simulate`, with its scenario and learner filled in."""
    if isinstance(source, str):
        yield partial(simulate, scenario, source)
        return
    from sweeps.execution.shipping import as_received  # imports Ray

    with source.unpacked() as learner:
        yield partial(simulate, dataclasses.replace(scenario, labels=as_received(scenario.labels)), learner)
