#!/usr/bin/env bash
# Tries scripts/slurm-sweep.sh on a one-node Slurm, in namespaces of its own with only loopback.
# Run it as root after a build. It needs Debian's slurmctld, slurmd, slurm-client, munge and iproute2.
set -euo pipefail
if [ "${1:-}" != --inside ]; then exec unshare --net --uts --pid --fork --kill-child --mount-proc "$0" --inside; fi
root=$(cd "$(dirname "$0")/../.." && pwd)
work=$(mktemp -d)
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -rf "$work"' EXIT
cd "$work"
chmod 755 .
ip link set lo up
# Slurm resolves names only for a family that has an address other than 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
hostname localhost

mungekey --create --keyfile munge.key
munged --foreground --force --key-file "$work/munge.key" --socket "$work/munge.socket" --pid-file "$work/munge.pid" \
  --seed-file "$work/munge.seed" 2>munge.log &
daemons+=($!)
export SLURM_CONF=$work/slurm.conf
cat >slurm.conf <<CONF
ClusterName=trial
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=trial Nodes=localhost Default=YES State=UP
CONF
waitFor() { for _ in $(seq 600); do if eval "$1"; then return; else sleep 0.3; fi; done; tail ./*.log; exit 1; }
waitFor '[ -S munge.socket ]'
slurmctld -D >slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D >slurmd.log 2>&1 &
daemons+=($!)
waitFor '[ "$(sinfo -h -o %t 2>/dev/null)" = idle ]'
sinfo --version

export UWBENCH=$root/dist/cli/main.js
sweep=(--phy hybrid-tr --ebn0 3:3:9 --set frames=3 --payload-bytes 4 --packets 40 --min-errors 8)
drained() { waitFor '[ -z "$(squeue -h)" ]'; }

echo "Submitting, and killing shard 1 once it has begun."
"$root/scripts/slurm-sweep.sh" 4 "the sweep" "${sweep[@]}"
waitFor '[ -s "the sweep/shard-1/journal.jsonl" ]'
scancel --batch --signal=KILL "$(squeue -h -o %i --states=running | grep '_1$')"
drained
if [ -e "the sweep/merged" ]; then echo "The merge ran without shard 1." && exit 1; fi

echo "Submitting again."
"$root/scripts/slurm-sweep.sh" 4 "the sweep" "${sweep[@]}"
drained
grep Resuming "the sweep/logs/shard-1.log"
"$UWBENCH" sweep "${sweep[@]}" --device emu: --workers 1 --out alone >/dev/null
cmp alone/result.json "the sweep/merged/result.json"
cat "the sweep/logs/merge.log"
echo "The merged result is, byte for byte, that of one process."
