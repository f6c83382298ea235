#!/usr/bin/env bash
# Training with DDP, a task for each device. Without --gres it runs on the CPUs.
#   sbatch --nodes=2 --ntasks-per-node=4 --gres=gpu:4 slurm/ddp.sbatch PATH model=ode_full
# Run it with hrlab on the PATH, and give your site's options (--partition, --account) to sbatch.
#SBATCH --job-name=hrlab
#SBATCH --cpus-per-task=4
#SBATCH --mem=16G
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=USR2@120
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
set -euo pipefail

srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit hrlab train "out=outputs/train/$SLURM_JOB_ID" \
    trainer=ddp "trainer.num_nodes=$SLURM_JOB_NUM_NODES" "trainer.devices=$SLURM_NTASKS_PER_NODE" "$@"
