#!/usr/bin/env bash
# sbatch docs/sweep.sbatch sweeps/alpha.toml     (submit it again to resume)
#SBATCH --job-name=stopray
#SBATCH --nodes=4
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --hint=nomultithread
#SBATCH --mem-per-cpu=2G
#SBATCH --time=24:00:00
set -euo pipefail

source .venv/bin/activate
export RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0 RAY_worker_niceness=0
RAY_AUTH_TOKEN=$(python -c "import secrets; print(secrets.token_hex(32))")
export RAY_AUTH_TOKEN
address=$(scontrol show hostnames "$SLURM_JOB_NODELIST" | head -n 1):6379

# This ends with `ray stop` on every node, which would also stop any other Ray of yours there.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" ray symmetric-run \
  --address "$address" --min-nodes "$SLURM_JOB_NUM_NODES" --num-cpus="$SLURM_CPUS_PER_TASK" \
  -- stopray sweep "$1" --address "$address"
