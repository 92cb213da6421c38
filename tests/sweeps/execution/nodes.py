"""A Ray cluster on loopback, as a program. It reads "add" and "kill", and prints what it has done."""

import sys

from ray.autoscaler.v2.sdk import get_cluster_status
from ray.cluster_utils import Cluster

cluster = Cluster(initialize_head=True, head_node_args={"num_cpus": 1, "include_dashboard": False})
print("address", cluster.address, flush=True)
for number, line in enumerate(sys.stdin):
    answer = ""
    if line.strip() == "add":
        worker = cluster.add_node(num_cpus=1)
        answer = worker.node_id
    elif line.strip() == "kill":
        cluster.remove_node(worker, allow_graceful=False)
    else:
        demands = get_cluster_status(cluster.address).resource_demands.ray_task_actor_demand
        answer = sum(
            each.count * each.bundle["CPU"] for demand in demands for each in demand.bundles_by_count
        )
    print(f"answer-{number}", answer, flush=True)
