#!/usr/bin/env bash
# Runs a sweep as a Slurm job array, and merges its shards into FOLDER/merged once all have succeeded.
#
#   slurm-sweep.sh SHARDS FOLDER --phy hybrid-tr --ebn0 0:1:10 --packets 1e6
#
# FOLDER must be on a file system that the nodes share. The same command again resumes every shard.
# UWBENCH names the program. SBATCH_OPTIONS holds further options, such as "--cpus-per-task=16 --time=4:00:00".
#SBATCH --job-name=uwbench
#SBATCH --requeue
#SBATCH --open-mode=append
set -euo pipefail
uwbench=${UWBENCH:-uwbench}

case ${1:-} in
  --task)
    shards=$2 folder=$3
    shift 3
    # A shard that falls back to the emulator, or finds a board on its node, would differ from the others.
    device=(--device emu:)
    for word; do case $word in --ideal | --device* | --bench* | --tx | --tx=* | --rx*) device=() ;; esac; done
    exec "$uwbench" sweep "$@" ${device[@]+"${device[@]}"} --workers "${SLURM_CPUS_PER_TASK:-1}" \
      --shard "$SLURM_ARRAY_TASK_ID/$shards" --out "$folder/shard-$SLURM_ARRAY_TASK_ID"
    ;;
  --merge)
    exec "$uwbench" merge "$2"/shard-* --out "$2/merged"
    ;;
esac

if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
  echo "usage: $0 SHARDS FOLDER SWEEP-OPTIONS..." >&2
  exit 2
fi
shards=$1 folder=$2
shift 2
read -ra options <<<"${SBATCH_OPTIONS:-}"
mkdir -p "$folder/logs"
logs=${folder//%/%%}/logs
submit() { sbatch --parsable ${options[@]+"${options[@]}"} "$@"; }
array=$(submit --array="1-$shards" --output="$logs/shard-%a.log" "$0" --task "$shards" "$folder" "$@")
merge=$(submit --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes --output="$logs/merge.log" "$0" --merge "$folder")
echo "Shards are job $array. Job $merge will merge them into $folder/merged."
