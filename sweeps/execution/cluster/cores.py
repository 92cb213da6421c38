"""How many cores this process may use, which is often fewer than the machine has."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path


def usable_cores() -> int:
    """Return the cores that the CPU affinity (taskset, SLURM) and cgroup quotas (Docker, systemd) allow."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.floor(min([allowed, *cgroup_quotas(Path("/"))])))


def cgroup_quotas(root: Path) -> Iterator[float]:
    """Read the CPU quotas of this process's cgroup and of those above it, which limit it too.

    Args:
        root: The folder that holds `proc` and `sys`.

    Yields:
        Each quota, in cores.
    """
    mounted = root / "sys/fs/cgroup"
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, name in (line.split(":", 2) for line in memberships):
        if not controllers:  # version 2
            top = mounted
            files = ["cpu.max"]
        elif "cpu" in controllers.split(","):
            top = mounted / "cpu"
            files = ["cpu.cfs_quota_us", "cpu.cfs_period_us"]
        else:
            continue
        group = Path(name.lstrip("/"))
        for folder in (group, *group.parents):
            with suppress(OSError, ValueError):  # no quota is "max", or -1
                quota, period = " ".join((top / folder / file).read_text() for file in files).split()
                if int(quota) > 0:
                    yield int(quota) / int(period)
