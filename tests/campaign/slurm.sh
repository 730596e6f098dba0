#!/bin/bash
# Starts a one-node Slurm of its own, flies a campaign through it, and compares that with a plain one.
#
#   apt install slurmctld slurmd slurm-client munge iproute2
#   sudo tests/campaign/slurm.sh target/debug/polhode
#
# Slurm runs in a new network namespace, which has nothing but loopback, and keeps all its files in
# a temporary folder. So it meets no other Slurm on this machine.
set -euo pipefail

polhode=$(realpath "${1:?name the polhode program}")
if [ "${2:-}" != inside ]; then
    exec unshare --net "$0" "$polhode" inside
fi
ip link set lo up
# With no address but 127.0.0.1, the C library tells Slurm that there is no IPv4.
ip address add 127.0.0.2/8 dev lo

work=$(mktemp -d)
daemons=()
finish() {
    status=$?
    [ "$status" = 0 ] || tail -n 20 "$work"/*.log
    [ "${#daemons[@]}" = 0 ] || kill "${daemons[@]}" || true
    wait
    rm -rf "$work"
    exit "$status"
}
trap finish EXIT
chmod 755 "$work"
cd "$work"

await() {
    for _ in $(seq 600); do
        if eval "$1"; then return; fi
        sleep 0.2
    done
    echo "gave up waiting for: $1" >&2
    return 1
}

node=$(hostname -s)
mkdir state spool
cat > slurm.conf <<CONF
ClusterName=polhode
SlurmctldHost=$node(127.0.0.1)
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
MailProg=/bin/true
NodeName=$node NodeAddr=127.0.0.1 CPUs=2
PartitionName=main Nodes=$node Default=YES State=UP
CONF
export SLURM_CONF=$work/slurm.conf

mungekey --create --keyfile="$work/munge.key"
munged --foreground --socket="$work/munge.socket" --key-file="$work/munge.key" \
    --pid-file="$work/munged.pid" --seed-file="$work/munge.seed" > munged.log 2>&1 &
daemons+=($!)
await "[ -S munge.socket ]"
slurmctld -D > slurmctld.log 2>&1 &
daemons+=($!)
slurmd -D > slurmd.log 2>&1 &
daemons+=($!)
await '[ "$(sinfo --noheader --format=%t 2> /dev/null)" = idle ]'

# Some of these starts miss a requirement, so the campaign ends with status 1.
campaign() {
    "$polhode" campaign hausat2-proposed --runs 40 "$@" || [ $? = 1 ]
}
campaign --out plain > /dev/null
campaign --out "100% it's slurm" --slurm 3
for file in runs.csv campaign.json report.html; do
    cmp "plain/$file" "100% it's slurm/$file"
done
echo "Slurm gives the same runs.csv, campaign.json and report.html."

"$polhode" campaign hausat2-proposed --runs 1000000 --out stopped --slurm 2 &
waiting=$!
await "[ -s stopped/shard-1-of-2.jsonl ]"
kill "$waiting"
wait "$waiting" || [ $? = 3 ]
await '[ -z "$(squeue --noheader)" ]'
echo "A campaign that is stopped takes its job array with it."

status=0
SBATCH_PARTITION=absent "$polhode" campaign hausat2-proposed --runs 4 --out refused --slurm || status=$?
[ "$status" = 2 ]
echo "A job that Slurm refuses is a refusal."
