#!/bin/bash
# Two nodes of four GPUs: sbatch examples/train.slurm
#SBATCH --job-name=pabbo
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gpus-per-node=4
#SBATCH --cpus-per-task=2
#SBATCH --time=24:00:00
#SBATCH --requeue
# SIGTERM two minutes before the time limit, so that the step in hand ends and is saved.
#SBATCH --signal=TERM@120

# --resume starts the run if the folder is empty, so a pre-empted or resubmitted job carries on.
# All nodes must see the same folder. A rank that dies must take the others with it.
srun --kill-on-bad-exit=1 python train.py --config paper-multi-gpu --out runs/paper-2d --resume \
    --nodes "$SLURM_NNODES" --devices "$SLURM_NTASKS_PER_NODE" \
    --tasks.warm_up_batch 16 --tasks.batch 2
