"""Asking SLURM what a job was granted on each of its nodes."""

import re
import subprocess
from collections.abc import Callable
from typing import NamedTuple

from exobench.errors import InputError


class Grant(NamedTuple):
    """What a job has on one node.

    Attributes:
        node: The node's name.
        max_cpus: The most hardware threads that the job may use there. With `--hint=nomultithread` or
            `--threads-per-core`, that is fewer than `SLURM_CPUS_ON_NODE`, which counts all of each core's.
        gpus: The number of GPUs.
        het_group: The component of a heterogeneous job that this belongs to, or None in an ordinary job.
    """

    node: str
    max_cpus: int
    gpus: int
    het_group: int | None


def scontrol(*arguments: str) -> str:
    """Run SLURM's `scontrol` with `arguments`, and return what it prints."""
    try:
        return subprocess.run(["scontrol", *arguments], capture_output=True, text=True, check=True).stdout
    except FileNotFoundError:
        fix = "Add their folder to PATH."
        raise InputError(f"the Ray address 'slurm' needs scontrol and srun. {fix}") from None
    except subprocess.CalledProcessError as error:
        raise ConnectionError(f"SLURM does not describe this job: {error.stderr.strip()}") from None


def job_grants(job: str, ask: Callable[..., str] = scontrol) -> list[Grant]:
    """Find what a job was granted.

    Args:
        job: The job's ID.
        ask: Runs `scontrol`.

    Returns:
        A grant for each node, in every component of a heterogeneous job.
    """
    grants = []
    for record in ask("--details", "show", "job", job).split("\n\n"):
        # The ID of an array's last job also stands for the whole array, so other jobs may be listed.
        heading = re.match(r"\s*JobId=(\d+) (?:HetJobId=(\d+) HetJobOffset=(\d+) )?", record)
        if not heading or job not in (heading[1], heading[2]):
            continue
        het_group = int(heading[3]) if heading[3] else None
        threads_asked = re.search(r" ReqB:S:C:T=\S+:(\d+)\s", record)
        for nodes, cpu_ids, rest in re.findall(r"^ +Nodes=(\S+) CPU_IDs=(\S+)(.*)", record, re.MULTILINE):
            gpus = sum(map(int, re.findall(r"\bgpu:(?:[^:,]+:)?(\d+)\(", rest)))
            for node in ask("show", "hostnames", nodes).split():
                max_cpus = _count(cpu_ids)
                if threads_asked:
                    threads_per_core = _threads_per_core(ask("show", "node", node))
                    max_cpus = min(max_cpus, max(1, max_cpus * int(threads_asked[1]) // threads_per_core))
                grants.append(Grant(node, max_cpus, gpus, het_group))
    return grants


def _count(ranges: str) -> int:
    """Count the numbers in a list such as "0-3,8"."""
    bounds = (each.split("-") for each in ranges.split(","))
    return sum(int(each[-1]) - int(each[0]) + 1 for each in bounds)


def _threads_per_core(node_record: str) -> int:
    found = re.search(r"\bThreadsPerCore=(\d+)", node_record)
    return int(found[1]) if found else 1
