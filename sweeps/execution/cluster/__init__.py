"""Connecting to the Ray cluster that a sweep runs on. Start reading at `connected`.

| Module | Job |
| --- | --- |
| `head` | Starts a Ray head that ends with the sweep. On one machine, that is the whole cluster |
| `slurm`, `slurm_job`, `slurm_node` | Add a Ray node to that head for each node of a SLURM job |
| `joining` | Joins a cluster that is already running, through Ray's public interface alone |
| `session`, `environment` | Call `ray.init` and `ray.shutdown`, with the right environment variables |
| `ray_internals` | The only module that uses private names of Ray |
| `temp_dir`, `watchdog` | Clean up after a node, and notice when the head dies |
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sweeps.execution.cluster import head, joining, slurm
from sweeps.execution.cluster.cores import usable_cores
from sweeps.execution.cluster.environment import ONE_THREAD, QUIET, import_ray
from sweeps.execution.cluster.head import is_head_started_here

__all__ = ["ONE_THREAD", "QUIET", "connected", "import_ray", "is_head_started_here", "usable_cores"]


@contextmanager
def connected(
    address: str | None, workers: int | None, shipped_bytes: int, logs: Path
) -> Iterator[int | None]:
    """Connect this process to Ray for as long as this context lasts.

    If the caller has already called `ray.init`, that Ray is used whatever the address, and is left running.

    Args:
        address: "local" starts Ray on this machine, and "slurm" on the nodes of the current SLURM job.
            "HOST:PORT" and "auto" join a running cluster. None means `RAY_ADDRESS`, or else "local".
        workers: The most actors that the user allows, or None for no limit.
        shipped_bytes: The size of the data that actors will be sent, which sizes a new Ray's object store.
        logs: The folder that Ray's logs are copied to, if a Ray that is started here fails.

    Yields:
        The most actors to use, or None for as many as the cluster has room for.
    """
    address_note = ""
    if address in (None, "", "auto") and os.environ.get("RAY_ADDRESS"):
        address = os.environ["RAY_ADDRESS"]
        address_note = " (from RAY_ADDRESS)"
    if "ray" in sys.modules and sys.modules["ray"].is_initialized():
        yield workers
    elif not address or address == "local":
        with head.local_cluster(workers, shipped_bytes, logs):
            yield workers or usable_cores()
    elif address == "slurm":
        with slurm.slurm_cluster(address_note, shipped_bytes, logs):
            yield workers
    else:
        with joining.joined_cluster(address, address_note):
            yield workers
