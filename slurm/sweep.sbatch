#!/usr/bin/env bash
# One job of several nodes. Submit it again to go on:
#   sbatch slurm/sweep.sbatch sweeps/alpha.toml [options of stopray sweep]
#SBATCH --job-name=stopray
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --hint=nomultithread
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@90
set -euo pipefail

if [ -f .venv/bin/activate ]; then source .venv/bin/activate; fi
stopray status "$1" > /dev/null # a fault in the spec shows before Ray starts

export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0 PYTHONUNBUFFERED=1
# Ray would watch the whole node's memory, and end our solves when another job fills it.
export RAY_memory_monitor_refresh_ms=0 RAY_worker_oom_score_adjustment=0
RAY_AUTH_TOKEN=$(od -An -tx1 -N32 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN
mapfile -t nodes < <(scontrol show hostnames "$SLURM_JOB_NODELIST")
scratch=$(mktemp -d /tmp/stopray-XXXXXX) # short, for Ray's sockets
cpus=${SLURM_CPUS_PER_TASK:-1}
declare -A steps

finish() {
  trap '' TERM
  kill "${steps[@]}" 2> /dev/null || true
  sleep 3 # not `wait`: a step may linger until Slurm kills it, and this script with it
  rm -rf "$scratch" || true
}
trap finish EXIT
trap 'exit 130' TERM

# Every port is any free one, so jobs can share a node.
start() {
  SECONDS=0
  srun --export=ALL --nodes=1 --ntasks=1 --nodelist="$1" --cpus-per-task="$cpus" \
    ray start --block --num-cpus="$cpus" --num-gpus=0 --resources='{"TPU": 0}' \
    --object-store-memory=500000000 --min-worker-port=0 --max-worker-port=0 \
    --dashboard-agent-listen-port=0 "${@:2}" \
    > "$scratch/$1.log" 2>&1 &
  steps[$1]=$!
}

await() {
  until grep -qs "Ray runtime started" "$scratch/$1.log"; do
    if ! kill -0 "${steps[$1]}" 2> /dev/null || ((SECONDS > 600)); then
      echo "error: Ray did not start on $1:" >&2
      tail -n 20 "$scratch/$1.log" >&2
      exit 1
    fi
    sleep 0.5
  done
}

# This script runs on the first node. Given 127.0.0.1, Ray finds the node's address by itself.
# Under PrivateData=nodes, Slurm does not tell it.
name=$(scontrol show node "${nodes[0]}" 2> /dev/null | grep -oP 'NodeAddr=\K\S+' || hostname)
head=$(getent ahostsv4 "$name" | awk 'NR == 1 && $1 !~ /^127\./ { print $1 }' || true)
head=${head:-127.0.0.1}
# With ray[client] installed, the head would take port 10001, and cannot be told "any".
client=$(python3 -c 'import grpc, socket; s = socket.create_server(("127.0.0.1", 0))
print(f"--ray-client-server-port={s.getsockname()[1]}")' 2> /dev/null || true)
start "${nodes[0]}" --head --node-ip-address="$head" --port=0 --include-dashboard=false \
  ${client:+"$client"} --temp-dir="$scratch"
await "${nodes[0]}"
until [ -s "$scratch/ray_current_cluster" ]; do sleep 0.1; done
address=$(cat "$scratch/ray_current_cluster")
for node in "${nodes[@]:1}"; do start "$node" --address="$address"; done
for node in "${nodes[@]:1}"; do await "$node"; done

# On SIGTERM, which comes when the time is nearly up, the sweep writes its dataset.
stopray sweep "$@" --address "$address" &
sweep=$!
trap 'kill "$sweep" 2> /dev/null; wait "$sweep"; exit' TERM
wait "$sweep"
