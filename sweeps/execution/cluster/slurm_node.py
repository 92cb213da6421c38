"""The program that `srun` runs on each node of a SLURM job: a Ray node, until standard input closes."""

import logging
import os
import signal
import socket
import sys
import threading
from pathlib import Path
from typing import NoReturn

from sweeps.execution.cluster import ray_internals
from sweeps.execution.cluster.environment import amd_gpu_variables, import_ray, temporary_environment
from sweeps.execution.cluster.head import START_ATTEMPTS
from sweeps.execution.cluster.session import one_line
from sweeps.execution.cluster.temp_dir import NodeTempDir
from sweeps.execution.progress import say


def main(head: str, store_bytes: str, logs: str, max_cpus: str) -> int:
    """Run a Ray node with the cores and GPUs of this job step, and start it again if it stops.

    Args:
        head: The head's HOST:PORT.
        store_bytes: The size of the node's object store.
        logs: The folder that the node's logs are copied to if it stops.
        max_cpus: The most CPUs to offer.

    Returns:
        1, once the node has stopped `START_ATTEMPTS` times. When told to leave, the process exits with 0.
    """
    import_ray()
    logging.getLogger("ray").setLevel(logging.ERROR)
    cpus = min(int(os.environ["SLURM_CPUS_ON_NODE"]), int(max_cpus))
    gpus = int(os.environ.get("SLURM_GPUS_ON_NODE", 0))
    temp_dir = NodeTempDir()
    leaving = threading.Lock()

    def leave() -> NoReturn:
        with leaving:  # so that what this kills is not reported, or started again
            temp_dir.close()
            os._exit(0)

    def leave_at_end_of_input() -> None:
        while os.read(0, 1024):
            pass
        leave()

    threading.Thread(target=leave_at_end_of_input, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=leave).start())
    for _ in range(START_ATTEMPTS):
        cause = _run_node(head, cpus, gpus, int(store_bytes), temp_dir)
        with leaving:
            say(f"Ray stopped on {socket.gethostname()}: {cause}. {temp_dir.keep_logs(Path(logs))}")
            temp_dir.close()
            temp_dir = NodeTempDir()
    temp_dir.close()
    return 1


def _run_node(head: str, cpus: int, gpus: int, store_bytes: int, temp_dir: NodeTempDir) -> str:
    """Run the node until it stops, and return why it did."""
    with temporary_environment(amd_gpu_variables()), ray_internals.reserved_port() as agent_port:
        try:
            raylet = ray_internals.start_worker_node(head, cpus, gpus, store_bytes, temp_dir.path, agent_port)
        except Exception as error:  # a timeout is a bare Exception
            return one_line(error)
        temp_dir.track_processes()
        return f"its main process (the raylet) ended with status {raylet.wait()}"


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
