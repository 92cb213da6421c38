"""What is sent to an actor, what comes back, and how results are joined into a result file."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

Arrays = dict[str, np.ndarray]
TaskFunction = Callable[..., Arrays]

LEFT_OUT = "left_out"  # the only array of a trial whose learner does not suit its scenario: the reason
# How the names start of the arrays that have no row for each seed.
_NOT_BY_SEED = ("policy", "differences", "trace/", "about")


class Task(NamedTuple):
    """Some or all of a job's seeds, to be run by one actor.

    Attributes:
        function: Called as `function(scenario, learner, seeds, **inputs, **arguments)`.
        arguments: The job's keyword arguments.
        seeds: The seeds to run.
        timeout: The seconds after which the actor's process is ended, or None for no limit.
        folder_name: The name of the task's temporary folder on the actor's node.
        output_bytes: How much of the printed output to keep.
        about: The file's description, if these seeds make up the whole result file, and otherwise "".
    """

    function: TaskFunction
    arguments: Mapping[str, Any]
    seeds: range
    timeout: float | None
    folder_name: str
    output_bytes: int
    about: str = ""


class TaskResult(NamedTuple):
    """What an actor returns for a task.

    Attributes:
        arrays: What the task's function returned. It is empty after an error.
        seconds: The time that the function took, without compiling.
        error: The cause of a failure, in one line, or "".
        output: What a user's code printed, with the traceback of a failure.
        missing_module: The module that could not be imported, if that was the error.
        file: The packed result file, if the task makes up all of it. Packing it there spares the driver.
    """

    arrays: Arrays = {}
    seconds: float = 0.0
    error: str = ""
    output: str = ""
    missing_module: str = ""
    file: bytes = b""


def file_contents(stored: Arrays, results: Mapping[range, TaskResult], about: str) -> Arrays:
    """Join the seeds of a result file with those of new tasks.

    Args:
        stored: The file's arrays so far, which hold every seed before the new ones.
        results: The result of each new task, by its seeds.
        about: The file's description.

    Returns:
        The arrays of the whole file. An array that only some seeds have is filled with NaN for the others.
    """
    for result in results.values():
        if LEFT_OUT in result.arrays:
            return result.arrays | {"about": np.array(about)}
    parts = [(min(map(min, results)), stored)] if stored else []
    for seeds in sorted(results, key=min):
        seconds = np.full(len(seeds), results[seeds].seconds / len(seeds))
        parts.append((len(seeds), results[seeds].arrays | {"seconds": seconds}))
    contents = dict(parts[0][1])
    if len(parts) > 1:
        row_shapes = {name: array.shape[1:] for _, arrays in parts for name, array in arrays.items()}
        for name, shape in row_shapes.items():
            if not name.startswith(_NOT_BY_SEED):
                rows = [
                    arrays[name] if name in arrays else np.full((count, *shape), np.nan)
                    for count, arrays in parts
                ]
                contents[name] = np.concatenate(rows)
    return contents | {"about": np.array(about)}
