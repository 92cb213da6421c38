"""What a Ray actor does: it hosts one scenario-learner pair at a time, and returns arrays."""

import copy
import time
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import ray

from exobench.errors import InputError
from exobench.learners.shared.batch import Settings
from exobench.simulation import Purpose, simulate
from sweeps.inputs.plugins import Bundle


class Task(NamedTuple):
    scenario: ray.ObjectRef  # within a tuple, Ray leaves it to the host to fetch it or not
    learner: ray.ObjectRef  # to a built-in learner's name, or to a `Bundle`
    settings: Settings
    purpose: Purpose
    episodes: int
    seed: int
    seeds: range


class Piece(NamedTuple):
    """The result of some of a trial's seeds."""

    values: np.ndarray | None = None
    policy: np.ndarray | None = None  # of the first evaluation seed
    error: str = ""
    seconds: float = 0.0
    logged: dict[str, np.ndarray] = {}
    final: np.ndarray | None = None
    output: str = ""  # what the learner printed, with the traceback of a failure


class Host:
    def __init__(self) -> None:
        self._held: dict[ray.ObjectRef, Any] = {}

    def node(self) -> str:
        return ray.get_runtime_context().get_node_id()

    def run(self, task: Task) -> Piece:
        started = time.perf_counter()
        # The scenario keeps its reduced models between trials. The copy makes Ray's arrays writable.
        self._held = {ref: self._held[ref] for ref in (task.scenario, task.learner) if ref in self._held}
        for ref in {task.scenario, task.learner} - self._held.keys():
            self._held[ref] = copy.deepcopy(ray.get(ref))
        scenario, source = self._held[task.scenario], self._held[task.learner]
        run: dict[str, Any] = {"episodes": task.episodes, "seeds": task.seeds, "seed": task.seed}
        try:
            with source.unpacked() if isinstance(source, Bundle) else nullcontext(source) as learner:
                result = simulate(scenario, learner, task.settings, purpose=task.purpose, **run)
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            return Piece(error=" ".join(cause.split())[:500])
        if not np.isfinite(result.values).all():
            return Piece(error="a policy's value is NaN or infinite. Scale the rewards down.")
        first = task.purpose == "evaluation" and task.seeds.start == 0
        return Piece(result.values, result.policy if first else None, seconds=time.perf_counter() - started)
