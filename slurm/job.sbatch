#!/usr/bin/env bash
# Any command as one job. One that can resume requeues itself before the time limit.
#   sbatch slurm/job.sbatch train PATH model=ode_reduced
# Run it with hrlab on the PATH, and give your site's options (--partition, --account) to sbatch.
#SBATCH --job-name=hrlab
#SBATCH --cpus-per-task=4
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR2@120
set -euo pipefail

# The folder depends on the job alone, so that a requeued job finds its checkpoint.
srun --cpus-per-task="$SLURM_CPUS_PER_TASK" hrlab "$1" "out=outputs/$1/$SLURM_JOB_ID" "${@:2}"
