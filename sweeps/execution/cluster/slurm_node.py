"""What srun runs on each node: a Ray node with the granted cores and GPUs, until standard input closes."""

import logging
import os
import signal
import socket
import sys
import threading
from pathlib import Path
from typing import NoReturn

from ray._private import ray_constants, services
from ray._private.node import Node
from ray._private.parameter import RayParams

from sweeps.execution.cluster.bare import bare_node, replaced, reserved_port
from sweeps.execution.cluster.own import ATTEMPTS, one_line
from sweeps.execution.cluster.scratch import Scratch
from sweeps.execution.progress import say


def serve(address: str, store_bytes: int, agent_port: int, scratch: Scratch) -> str:
    """Runs the node, and says why it ended. Every port is a free one, so two jobs can share a machine."""
    own_ip = services.get_node_ip_address(address)
    settings = RayParams(
        gcs_address=address,
        node_ip_address=own_ip,
        num_cpus=int(os.environ["SLURM_CPUS_ON_NODE"]),
        num_gpus=int(os.environ.get("SLURM_GPUS_ON_NODE", 0)),
        object_store_memory=store_bytes,
        temp_dir=str(scratch.path),
    )
    try:
        with bare_node(agent_port), replaced(services, get_node_ip_address=lambda: own_ip):  # or it warns
            node = Node(settings, head=False, shutdown_at_exit=False)
    except Exception as error:  # a timeout is a bare Exception
        return one_line(error)
    scratch.note_processes()
    (raylet,) = node.all_processes[ray_constants.PROCESS_TYPE_RAYLET]
    return f"its raylet ended with status {raylet.process.wait()}"


def main(address: str, store_bytes: str, logs: str) -> int:
    logging.getLogger("ray").setLevel(logging.ERROR)
    scratch, leaving = Scratch(), threading.Lock()

    def leave() -> NoReturn:
        with leaving:  # so that what this kills is not reported, or started again
            scratch.close()
            os._exit(0)

    def await_end_of_input() -> None:
        while os.read(0, 1024):
            pass
        leave()

    threading.Thread(target=await_end_of_input, daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=leave).start())
    for _ in range(ATTEMPTS):
        with reserved_port() as agent_port:
            cause = serve(address, int(store_bytes), agent_port, scratch)
        with leaving:
            say(f"Ray stopped on {socket.gethostname()}: {cause}. {scratch.keep_logs(Path(logs))}")
            scratch.close()
            scratch = Scratch()
    scratch.close()
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
