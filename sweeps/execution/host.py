"""What a Ray actor does: it hosts one scenario-learner pair at a time, and returns arrays and text."""

import pkgutil
import traceback
from contextlib import nullcontext
from importlib import import_module
from typing import Any, NamedTuple

import numpy as np
import ray

from exobench import npz
from exobench.errors import InputError
from exobench.learners.shared.batch import Settings
from exobench.scenarios import Scenario
from exobench.simulation import Purpose, simulate
from exobench.tabular import kernels
from sweeps.execution.shipping import Parcel
from sweeps.execution.trial_contents import contents
from sweeps.execution.watching import Scratch, Stopwatch, hear_logging


class Task(NamedTuple):
    settings: Settings
    purpose: Purpose
    episodes: int
    seed: int
    seeds: range
    timeout: float | None
    scratch: tuple[str, int]  # its name, and the bytes of output to keep
    about: str = ""  # given where these seeds make up the whole result file


class Piece(NamedTuple):
    """The result of some of a trial's seeds."""

    values: np.ndarray | None = None
    policy: np.ndarray | None = None  # of the first evaluation seed
    error: str = ""
    seconds: float = 0.0
    logged: dict[str, np.ndarray] = {}
    final: np.ndarray | None = None
    training: np.ndarray | None = None  # where each seed of an agent trained
    output: str = ""  # what the learner printed, with the traceback of a failure
    missing: str = ""  # the module that could not be imported, if that is the error
    file: bytes = b""  # the whole result file, where the task was that


def one_line(error: BaseException) -> str:
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(cause.split())[:500]


class Host:
    def __init__(self) -> None:
        for module in pkgutil.iter_modules(kernels.__path__):  # now, so that no trial is charged for it
            import_module(f"{kernels.__name__}.{module.name}")
        hear_logging()
        self._parcel, self._learner = Parcel([], False), Parcel([], False)
        self._scenario: Scenario | None = None  # it keeps its reduced models between trials

    def node(self) -> str:
        return ray.get_runtime_context().get_node_id()

    def run_all(self, tasks: list[Task], scenario: Parcel | None, learner: Any) -> list[Piece]:
        return [self.run(tasks[0], scenario, learner), *(self.run(task, None, None) for task in tasks[1:])]

    def run(self, task: Task, scenario: Parcel | None, learner: Any) -> Piece:
        """`learner` is a built-in one's name, or a parcel with a bundle. None stands for the last one."""
        if scenario is not None:
            self._parcel, self._scenario = scenario.fetched(), None
        if learner is not None:
            self._learner = learner.fetched() if isinstance(learner, Parcel) else learner
        scratch = Scratch(*task.scratch)
        with scratch.capturing():
            try:
                piece = self._simulate(task, scratch)
            except BaseException as error:
                cause = error.__cause__ if isinstance(error, InputError) and error.__cause__ else error
                traceback.print_exception(cause)
                missing = cause.name if isinstance(cause, ModuleNotFoundError) else None
                piece = Piece(error=one_line(error), missing=missing or "")
        output = scratch.take_output()
        return piece._replace(output=output) if piece.error or isinstance(self._learner, Parcel) else piece

    def _simulate(self, task: Task, scratch: Scratch) -> Piece:
        learner, watch = self._learner, Stopwatch(task.timeout)
        is_own = isinstance(learner, Parcel)
        source: Any = (
            learner.open().unpacked_in(scratch.code) if isinstance(learner, Parcel) else nullcontext(learner)
        )
        with source as found:
            if self._scenario is None or (is_own and self._parcel.has_classes):  # its modules are new
                self._scenario = self._parcel.open()
            run: dict[str, Any] = {"episodes": task.episodes, "seeds": task.seeds, "seed": task.seed}
            with watch.running():
                result = simulate(self._scenario, found, task.settings, purpose=task.purpose, **run)
        if not np.isfinite(result.values).all():
            return Piece(error="a policy's value is NaN or infinite. Scale the rewards down.")
        policy = result.policy if task.purpose == "evaluation" and task.seeds.start == 0 else None
        piece = Piece(result.values, policy, seconds=watch.seconds, logged=result.logged, final=result.final)
        piece = piece._replace(training=result.training)
        return piece._replace(file=npz.pack(contents({}, [piece], task.about))) if task.about else piece
