"""The Ray actor. It keeps one workload loaded, runs tasks on it, and returns arrays and text."""

import pkgutil
import traceback
from contextlib import ExitStack
from importlib import import_module
from typing import Any

import ray

from exobench import npz
from exobench.errors import InputError
from exobench.tabular import kernels
from sweeps.execution.worker.capture import TaskFolder, show_info_logs
from sweeps.execution.worker.serialization import Serialized
from sweeps.execution.worker.stopwatch import Stopwatch
from sweeps.execution.worker.tasks import Task, TaskResult, file_contents
from sweeps.inputs.plugins import Bundle


def error_summary(error: BaseException) -> str:
    """The type and message of `error` in one line, as the tables and MLflow show a failure."""
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return " ".join(cause.split())[:500]


class Worker:
    """The class of the pool's actors. `scheduling.actors` describes the life of one."""

    def __init__(self) -> None:
        for module in pkgutil.iter_modules(kernels.__path__):  # now, so that no task's time includes it
            import_module(f"{kernels.__name__}.{module.name}")
        show_info_logs()
        self._payloads: dict[str, Serialized] = {}
        self._loaded: dict[str, Any] = {}  # kept between tasks, since a scenario caches its reduced models
        self._runs_user_code = False

    def node_id(self) -> str:
        """The ID of the node that this actor runs on."""
        return ray.get_runtime_context().get_node_id()

    def run(self, tasks: list[Task], payloads: dict[str, Serialized]) -> list[TaskResult]:
        """Run tasks of one workload, and return a result for each. A task's exception becomes its result.

        Args:
            tasks: The tasks, which run in turn.
            payloads: Those of the workload's "scenario", "scenario_code", "learner" and "inputs" that differ
                from the previous call's.
        """
        for name, payload in payloads.items():
            self._payloads[name] = payload.fetched()
            self._loaded.pop(name, None)
        return [self._run_capturing_output(task) for task in tasks]

    def _run_capturing_output(self, task: Task) -> TaskResult:
        folder = TaskFolder(task.folder_name, task.output_bytes)
        with folder.capturing():
            try:
                result = self._run_task(task, folder)
            except BaseException as error:
                cause = error.__cause__ if isinstance(error, InputError) and error.__cause__ else error
                traceback.print_exception(cause)
                missing = cause.name if isinstance(cause, ModuleNotFoundError) else None
                result = TaskResult(error=error_summary(error), missing_module=missing or "")
        output = folder.take_output()
        return result._replace(output=output) if result.error or self._runs_user_code else result

    def _run_task(self, task: Task, folder: TaskFolder) -> TaskResult:
        # A user's code is imported anew for each task, so that none sees what an earlier one left behind.
        scenario_code = self._payloads["scenario_code"].load()
        learner = self._payloads["learner"].load()
        self._runs_user_code = scenario_code is not None or isinstance(learner, Bundle)
        with ExitStack() as imports:
            if scenario_code is not None:
                imports.enter_context(scenario_code.unpacked_in(folder.scenario_code))
            if isinstance(learner, Bundle):
                learner = imports.enter_context(learner.unpacked_in(folder.learner_code))
            scenario = self._load("scenario")
            inputs = self._load("inputs")
            stopwatch = Stopwatch(task.timeout)
            with stopwatch.running():
                arrays = task.function(scenario, learner, task.seeds, **inputs, **task.arguments)
        result = TaskResult(arrays, stopwatch.seconds)
        if not task.about:
            return result
        return result._replace(file=npz.pack(file_contents({}, {task.seeds: result}, task.about)))

    def _load(self, name: str) -> Any:
        """Deserialise a payload once, or for every task if it must use the classes just imported."""
        payload = self._payloads[name]
        if name not in self._loaded or (self._runs_user_code and payload.has_user_classes):
            self._loaded[name] = payload.load()
        return self._loaded[name]
