#!/bin/bash
#SBATCH --job-name=dfscreen
#SBATCH --cpus-per-task=1
#SBATCH --mem=2G
#SBATCH --time=00:30:00
#SBATCH --output=dfscreen-%A_%a.log
# sbatch --array=1-$(wc -l < RESPONSES) array.sbatch MATRIX RESPONSES [options of dfscreen select]
# Task i analyses the response on line i, and writes results/i.RESPONSE.selected.tsv and so on.
set -euo pipefail

response=$(sed -n "${SLURM_ARRAY_TASK_ID}p" "$2" | tr -d '\r')
exec dfscreen select "$1" --response "$response" --out results --prefix "${SLURM_ARRAY_TASK_ID}.${response//\//_}" "${@:3}"
