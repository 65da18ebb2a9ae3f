#!/bin/bash
#SBATCH --job-name=dfscreen
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=00:30:00
#SBATCH --output=dfscreen-%j.log
# sbatch select.sbatch MATRIX RESPONSE [options of dfscreen select]
# dfscreen takes its threads and memory from the allocation, and works from TMPDIR if the matrix is larger.
set -euo pipefail

# With exec, SLURM's SIGTERM reaches dfscreen, which leaves earlier results whole.
exec dfscreen select "$1" --response "$2" "${@:3}"
