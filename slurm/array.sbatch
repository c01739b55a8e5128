#!/usr/bin/env bash
# A job array of single nodes, each with a shard of the sweep. Submit it again to go on:
#   sbatch slurm/array.sbatch sweeps/alpha.toml [options of stopray sweep]
#SBATCH --job-name=stopray
#SBATCH --array=1-16
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --cpus-per-task=4
#SBATCH --hint=nomultithread
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
#SBATCH --signal=B:TERM@90
set -euo pipefail

if [ -f .venv/bin/activate ]; then source .venv/bin/activate; fi

# To submit only some tasks again, say how many there were: SHARDS=16 sbatch --array=3,7 ...
span=$((SLURM_ARRAY_TASK_MAX - SLURM_ARRAY_TASK_MIN + 1))
if [ -z "${SHARDS:-}" ] && ((span != SLURM_ARRAY_TASK_COUNT)); then
  echo "error: the array has gaps; say how many shards there are in all: SHARDS=N sbatch ..." >&2
  exit 2
fi
shards=${SHARDS:-$span}
exec stopray sweep --workers "${SLURM_CPUS_PER_TASK:-1}" "$@" \
  --shard "$(((SLURM_ARRAY_TASK_ID + shards - 1) % shards + 1))/$shards"
