#!/bin/bash
# With exobench's environment active: sbatch slurm.sbatch SWEEP [OPTIONS]
# If the job is cancelled or runs out of time, submit it again: it resumes.
#SBATCH --job-name=exobench
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=1
#SBATCH --cpus-per-task=16
#SBATCH --mem-per-cpu=2G
#SBATCH --time=02:00:00
#SBATCH --requeue
#SBATCH --open-mode=append

# Once, and not under srun: it starts Ray on the job's nodes itself.
exec exobench run "$@" --address slurm
