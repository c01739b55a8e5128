"""A multi-node Ray on loopback. It prints its address, then obeys `add` and `remove` lines."""

import sys

from ray.cluster_utils import Cluster

NODE = {"num_gpus": 0, "resources": {"TPU": 0}, "object_store_memory": 100 << 20}

cluster = Cluster(True, head_node_args=NODE | {"num_cpus": 0, "include_dashboard": False})
workers = []
try:
    print(cluster.address, flush=True)
    for line in sys.stdin:
        if line.strip() == "add":
            workers.append(cluster.add_node(num_cpus=1, **NODE))
            print(workers[-1].all_processes["raylet"][0].process.pid, flush=True)
        else:
            cluster.remove_node(workers.pop(0), allow_graceful=False)
            print("removed", flush=True)
finally:
    cluster.shutdown()
