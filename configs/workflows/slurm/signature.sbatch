#!/bin/bash
#SBATCH --job-name=dfscreen
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=00:30:00
#SBATCH --output=dfscreen-%j.log
# sbatch signature.sbatch MATRIX RESPONSE [options of dfscreen signature]
# It writes to signature_out, unless the options hold another --out.
# dfscreen takes its threads and memory from the allocation, and works from TMPDIR if the matrix is larger.
set -euo pipefail

# With exec, SLURM's SIGTERM reaches dfscreen, which leaves earlier results whole.
exec dfscreen signature "$1" --response "$2" --out signature_out "${@:3}"
