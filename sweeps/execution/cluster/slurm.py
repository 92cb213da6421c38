"""A Ray cluster on the nodes of a SLURM job.

This process is the head, and offers no cores. On each node of the job, `srun` starts `slurm_node`.
"""

import ipaddress
import os
import re
import socket
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from exobench.errors import InputError
from exobench.wording import counted
from sweeps.execution.cluster import head, ray_internals
from sweeps.execution.cluster.environment import Variables, changed_environment
from sweeps.execution.cluster.slurm_job import Grant, job_grants
from sweeps.execution.cluster.watchdog import how_to_resume
from sweeps.execution.progress import say

JOIN_SECONDS = 150  # after which the sweep begins on the nodes that have joined
LEAVE_SECONDS = 10  # after which a node that was told to leave is killed

JobStep = subprocess.Popen[bytes]  # a running `srun`

# srun would read these variables as options for our steps. They are meant for the user's own steps.
_SRUN_OPTION = re.compile(
    r"SRUN_|SLURM_(NTASKS|NPROCS|CPU|GPU|GRES|STEP_GRES|MEM|TRES|THREADS|HINT|DISTRIBUTION|HOSTFILE"
    r"|EXACT|EXCLUSIVE|OVERCOMMIT|STD(IN|OUT|ERR)MODE)"
)
_ONE_TASK = ("--job-name=ray", "--nodes=1", "--ntasks=1", "--export=ALL", "--mpi=none")
_ALL_GRANTED_CORES = ("--whole", "--overlap", "--cpu-bind=none")


@contextmanager
def slurm_cluster(address_note: str, shipped_bytes: int, logs: Path) -> Iterator[None]:
    """Run Ray on the nodes of the current SLURM job, for as long as this context lasts.

    Args:
        address_note: Follows the address in messages, to say which variable it came from. It may be "".
        shipped_bytes: The size of the data that actors will be sent.
        logs: The folder that a node's logs are copied to if it fails.

    Raises:
        InputError: If this process is not part of a SLURM job.
        ConnectionError: If Ray starts on none of the nodes.
    """
    job = os.environ.get("SLURM_JOB_ID")
    if not job:
        raise InputError(
            f"the Ray address 'slurm'{address_note} works only inside a SLURM allocation. "
            "Put the command in an sbatch file, or run it under salloc."
        )
    grants = job_grants(job)
    variables = head.node_variables(on_loopback=False)
    options = {"num_cpus": 0, "num_gpus": 0, **ray_internals.head_ip_option(_ip_of_hostname())}
    with (
        head.running_head(variables, shipped_bytes, logs, on_loopback=False, **options) as checks,
        ExitStack() as stack,
    ):
        import ray

        command = [sys.executable, "-P", "-m", f"{__package__}.slurm_node"]
        command += [ray.get_runtime_context().gcs_address, str(head.object_store_bytes(shipped_bytes))]
        command += [str(logs)]
        steps = [stack.enter_context(_job_step(grant, command, variables)) for grant in grants]
        _wait_for_nodes(steps)
        checks.append(lambda: "" if _count_running(steps) else "Ray on the job's nodes")
        yield


@contextmanager
def _job_step(grant: Grant, command: list[str], variables: Variables) -> Iterator[JobStep]:
    """Run `command` on one node. Only a step on one node, which asks for their number, gets all its GPUs."""
    placement = [f"--nodelist={grant.node}", f"--gpus={grant.gpus}" if grant.gpus else "--gres=none"]
    if grant.het_group is not None:
        placement.append(f"--het-group={grant.het_group}")
    removed = dict.fromkeys(filter(_SRUN_OPTION.match, os.environ))
    step = subprocess.Popen(
        ["srun", *_ONE_TASK, *_ALL_GRANTED_CORES, *placement, *command, str(grant.max_cpus)],
        env=changed_environment({**variables, **removed}),  # with the token, which `ps` must not show
        stdin=subprocess.PIPE,  # the node leaves when this closes, as it does even if we are killed
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # so that Ctrl-C reaches only this process
    )
    try:
        yield step
    finally:
        try:
            step.communicate(timeout=LEAVE_SECONDS)
        except subprocess.TimeoutExpired:
            step.terminate()  # on which srun kills the step
            step.wait()


def _count_running(steps: list[JobStep]) -> int:
    return sum(step.poll() is None for step in steps)


def _ip_of_hostname() -> str | None:
    """SLURM's machines reach each other by name. With None, Ray takes the address of the default route."""
    with suppress(OSError):
        address = socket.gethostbyname(socket.gethostname())
        if not ipaddress.ip_address(address).is_loopback:
            return address
    return None


def _wait_for_nodes(steps: list[JobStep]) -> None:
    import ray

    deadline = time.monotonic() + JOIN_SECONDS
    joined: list[dict[str, float]] = []
    while len(joined) < _count_running(steps) and time.monotonic() < deadline:
        time.sleep(0.2)
        joined = [node["Resources"] for node in ray.nodes() if node["Alive"] and "CPU" in node["Resources"]]
    if not joined:
        fix = f"Each must be able to run {sys.executable}, and to reach this machine"
        raise ConnectionError(f"Ray started on none of the job's nodes. {fix}.\n{how_to_resume()}")
    cores = int(sum(node["CPU"] for node in joined))
    gpus = int(sum(node.get("GPU", 0) for node in joined))
    nodes = counted(len(steps), "node")
    if len(joined) < len(steps):
        nodes = f"only {len(joined)} of {nodes}"
    say(f"Ray has {counted(cores, 'core')} and {counted(gpus, 'GPU')} on {nodes}.")
