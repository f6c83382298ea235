#!/usr/bin/env bash
# qc, clean or hrr with a shard for each task of an array. Then: hrlab merge outputs/COMMAND/JOB_ID
#   sbatch --array=0-15 slurm/array.sbatch clean PATH model_dir=DIR
# Run it with hrlab on the PATH, and give your site's options (--partition, --account) to sbatch.
#SBATCH --job-name=hrlab
#SBATCH --cpus-per-task=4
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR2@120
#SBATCH --array=0-7
set -euo pipefail

# To redo some tasks of an array, set SHARDS and OUT to what they were.
out="${OUT:-outputs/$1/$SLURM_ARRAY_JOB_ID}/$SLURM_ARRAY_TASK_ID"
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" hrlab "$@" "out=$out" \
    "shard.index=$SLURM_ARRAY_TASK_ID" "shard.count=${SHARDS:-$SLURM_ARRAY_TASK_COUNT}"
