#!/bin/bash
#SBATCH --job-name=pemfc
#SBATCH --ntasks=18
#SBATCH --cpus-per-task=1
#SBATCH --mem-per-cpu=600M
#SBATCH --time=00:10:00
#SBATCH --requeue

# Submit from this folder, with pemfc on the PATH: sbatch slurm.sbatch
# Ask for up to one task for each spectrum. A job that ends early continues when it is submitted again.

# Load your cluster's MPI library here, for example:
# module load openmpi

# Without --kill-on-bad-exit, the other ranks may wait for one that has died.
# If srun does not start MPI programs by default, add --mpi=pmix or --mpi=pmi2.
srun --kill-on-bad-exit=1 pemfc fit study.toml --out results
