"""The Ray that a sweep runs on: the caller's, our own on this machine or under SLURM, or a running one."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sweeps.execution.cluster import existing, own, slurm
from sweeps.execution.cluster.cores import usable_cores
from sweeps.execution.cluster.session import ONE_THREAD, QUIET

__all__ = ["ONE_THREAD", "QUIET", "connected", "usable_cores"]


@contextmanager
def connected(
    address: str | None, workers: int | None, shipped_bytes: int, logs: Path
) -> Iterator[int | None]:
    """Gives the most actors to use, or None for all that the cluster offers. A Ray that is up stays up.

    If a Ray that is started here fails, its logs are copied to `logs`.
    """
    origin = ""
    if address in (None, "", "auto") and os.environ.get("RAY_ADDRESS"):
        address, origin = os.environ["RAY_ADDRESS"], " (from RAY_ADDRESS)"
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield workers
    elif not address or address == "local":
        with own.on_this_machine(workers, shipped_bytes, logs):
            yield workers or usable_cores()
    elif address == "slurm":
        with slurm.on_allocation(origin, shipped_bytes, logs):
            yield workers
    else:
        with existing.joined(address, origin):
            yield workers
