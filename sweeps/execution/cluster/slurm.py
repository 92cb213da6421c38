"""Ray on a SLURM allocation: this process is the head, with no cores, and srun starts the other nodes."""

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
from sweeps.execution.cluster import own
from sweeps.execution.cluster.session import Variables, changed_environment
from sweeps.execution.cluster.watchdog import how_to_resume
from sweeps.execution.progress import say

JOIN_SECONDS = 150  # after which the sweep begins on the nodes that are there
LEAVE_SECONDS = 10

Step = subprocess.Popen[bytes]  # an srun

# srun would read these as requests for our step. They describe the job's own tasks, or an enclosing step.
_STEP_REQUESTS = re.compile(r"SRUN_|SLURM_(NTASKS|NPROCS|CPU|GPU|MEM|TRES|THREADS|HINT|DISTRIBUTION)")
_ONE_TASK = ("--job-name=ray", "--nodes=1", "--ntasks=1", "--export=ALL", "--mpi=none")
_ALL_GRANTED_CORES = ("--whole", "--overlap", "--cpu-bind=none")


@contextmanager
def on_allocation(origin: str, shipped_bytes: int, logs: Path) -> Iterator[None]:
    if not (job := os.environ.get("SLURM_JOB_ID")):
        fix = "Put the command in an sbatch file, or run it under salloc."
        raise InputError(f"the Ray address 'slurm'{origin} needs a SLURM allocation, and this is none. {fix}")
    nodes = {
        node: gpus
        for names, gpus in granted_gpus(_scontrol("--details", "show", "job", job), job)
        for node in _scontrol("show", "hostnames", names).split()
    }
    import ray

    variables = own.private_variables(on_loopback=False)
    options = {"on_loopback": False, "_node_ip_address": _own_ip(), "num_cpus": 0, "num_gpus": 0}
    with own.head(variables, shipped_bytes, logs, **options) as checks, ExitStack() as stack:
        program = [sys.executable, "-P", "-m", f"{__package__}.slurm_node"]
        program += [ray.get_runtime_context().gcs_address, str(own.store_bytes(shipped_bytes)), str(logs)]
        steps = [stack.enter_context(_step(node, gpus, program, variables)) for node, gpus in nodes.items()]
        _await_nodes(steps)
        checks.append(lambda: "" if _running(steps) else "Ray on the job's nodes")
        yield


def _scontrol(*arguments: str) -> str:
    try:
        return subprocess.run(["scontrol", *arguments], capture_output=True, text=True, check=True).stdout
    except FileNotFoundError:
        raise InputError(
            "the Ray address 'slurm' needs scontrol and srun. Add their folder to PATH."
        ) from None
    except subprocess.CalledProcessError as error:
        raise ConnectionError(f"SLURM does not describe this job: {error.stderr.strip()}") from None


def granted_gpus(details: str, job: str) -> list[tuple[str, int]]:
    """Lists of nodes, as in "n[1-3]", each with the GPUs that its nodes have."""
    # The number of an array's last job also stands for the whole array.
    record = next((each for each in details.split("\n\n") if each.strip().startswith(f"JobId={job} ")), "")
    return [
        (nodes, sum(map(int, re.findall(r"\bgpu:(?:[^:,]+:)?(\d+)\(", rest))))
        for nodes, rest in re.findall(r"^ +Nodes=(\S+) CPU_IDs=(.*)", record, re.MULTILINE)
    ]


@contextmanager
def _step(node: str, gpus: int, program: list[str], variables: Variables) -> Iterator[Step]:
    """One for each node: only a step on one node, which asks for their number, gets all of its GPUs."""
    where = f"--nodelist={node}", f"--gpus={gpus}" if gpus else "--gres=none"
    requests = dict.fromkeys(filter(_STEP_REQUESTS.match, os.environ))
    step = subprocess.Popen(
        ["srun", *_ONE_TASK, *_ALL_GRANTED_CORES, *where, *program],
        env=changed_environment({**variables, **requests}),  # with the token, which `ps` must not show
        stdin=subprocess.PIPE,  # the node leaves when it closes, as it does even if we are killed
        stdout=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is for us
    )
    try:
        yield step
    finally:
        try:
            step.communicate(timeout=LEAVE_SECONDS)
        except subprocess.TimeoutExpired:
            step.terminate()  # on which srun kills the step
            step.wait()


def _running(steps: list[Step]) -> int:
    return sum(step.poll() is None for step in steps)


def _own_ip() -> str | None:
    """SLURM's machines reach each other by name. With None, Ray takes the address of the default route."""
    with suppress(OSError):
        address = socket.gethostbyname(socket.gethostname())
        if not ipaddress.ip_address(address).is_loopback:
            return address
    return None


def _await_nodes(steps: list[Step]) -> None:
    import ray

    granted, deadline = len(steps), time.monotonic() + JOIN_SECONDS
    joined: list[dict[str, float]] = []
    while len(joined) < _running(steps) and time.monotonic() < deadline:
        time.sleep(0.2)
        joined = [node["Resources"] for node in ray.nodes() if node["Alive"] and "CPU" in node["Resources"]]
    if not joined:
        fix = f"Each must see {sys.executable}, and reach this machine"
        raise ConnectionError(f"Ray started on none of the job's nodes. {fix}.\n{how_to_resume()}")
    cores, gpus = (int(sum(node.get(kind, 0) for node in joined)) for kind in ("CPU", "GPU"))
    nodes = counted(granted, "node") if len(joined) == granted else f"only {len(joined)} of {granted} nodes"
    say(f"Ray has {counted(cores, 'core')} and {counted(gpus, 'GPU')} on {nodes}.")
