#!/usr/bin/env bash
# A private one-node Slurm on loopback, for tests. It runs until it is killed, and then cancels its jobs.
# It needs root, and Debian's slurmctld, slurmd, slurm-client and munge.
#   slurm/one-node.sh FOLDER CONTROLLER_PORT NODE_PORT &
#   export SLURM_CONF=FOLDER/slurm.conf
set -euo pipefail

folder="$(realpath -m "$1")"
mkdir -p "$folder/state" "$folder/spool"
export SLURM_CONF="$folder/slurm.conf"
cat > "$SLURM_CONF" <<EOF
ClusterName=test
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmctldPort=$2
SlurmdPort=$3
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket=$folder/munge.socket,cred_expire=5
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SlurmdParameters=config_overrides
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
KillWait=3
ReturnToService=2
NodeName=localhost NodeAddr=127.0.0.1 CPUs=8 RealMemory=65536
PartitionName=test Nodes=localhost Default=YES MaxTime=INFINITE State=UP
EOF

is_gone() { ! kill -0 "$1" 2>/dev/null; }
has_no_jobs() { [ -z "$(timeout 2 squeue --noheader 2>/dev/null)" ]; }

# Repeats a command until it succeeds, and fails if it has not done so after some seconds.
within() {
    local deadline=$((SECONDS + $1))
    until "${@:2}"; do
        ((SECONDS < deadline)) || return 1
        sleep 0.1
    done
}

# A job that is ending needs both Slurm daemons, and they need munged. So they stop in that order.
stop() {
    set +e
    timeout 5 scancel --user=root
    within 15 has_no_jobs
    for daemon in $(jobs -p | tac); do
        kill "$daemon" 2>/dev/null
        within 5 is_gone "$daemon" || kill -KILL "$daemon"
    done
    wait
}

trap stop EXIT
trap exit INT TERM
(umask 077 && head -c 128 /dev/urandom > "$folder/munge.key")
munged --foreground --force --key-file="$folder/munge.key" --socket="$folder/munge.socket" \
    --pid-file="$folder/munged.pid" --seed-file="$folder/munged.seed" &
within 30 test -S "$folder/munge.socket"
slurmctld -D &
slurmd -D -N localhost &
wait -n
