"""Deciding whether a task whose call failed is tried again, or has failed for good."""

import ray
from ray.exceptions import OutOfMemoryError, RayError, RayTaskError

from sweeps.execution.jobs import Job
from sweeps.execution.scheduling.nodes import ray_error_summary, run_on_node
from sweeps.execution.worker.actor import error_summary
from sweeps.execution.worker.capture import recover_output
from sweeps.execution.worker.stopwatch import timed_out
from sweeps.execution.worker.tasks import Task, TaskResult

MAX_DEATHS = 5  # in a row, before a job is taken to be what kills its actors


def final_failure(job: Job, task: Task, error: RayError, node: str, seconds: float) -> TaskResult | None:
    """Judge a task whose call failed. An actor may die through no fault of its task, as when a node is lost.

    Args:
        job: The task's job. Its `deaths` include this one.
        task: The only task of the call.
        error: What Ray raised.
        node: The ID of the actor's node, which still holds what the task printed.
        seconds: The time since the task was sent.

    Returns:
        The task's result if it has failed for good, or None if it is to be tried again.
    """
    if isinstance(error, RayTaskError) and not isinstance(error.cause, RayError):
        return TaskResult(error=error_summary(error.cause), output=error.traceback_str)
    tasks_in_job = job.workload.blocks(job.seeds) / job.workload.blocks(task.seeds)
    is_last_attempt = job.deaths >= MAX_DEATHS * tasks_in_job  # one lost node can take all its tasks at once
    is_overdue = task.timeout and seconds > task.timeout
    if not (is_last_attempt or is_overdue):
        return None
    try:
        output = ray.get(run_on_node(node, recover_output, task.folder_name, task.output_bytes), timeout=60)
    except RayError:
        output = ""
    if is_overdue and timed_out(output):
        return TaskResult(error=f"it ran longer than its timeout of {task.timeout:g} s", output=output)
    if not is_last_attempt:
        return None
    cause = "too little memory" if isinstance(error, OutOfMemoryError) else "a crash, or too little memory"
    return TaskResult(
        error=f"its worker process died at every attempt: {cause}",
        output=f"{output}{ray_error_summary(error)}\n",
    )
