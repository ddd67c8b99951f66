#!/usr/bin/env bash
# A private Slurm of one node, on loopback. It needs root, and Debian's slurmctld, slurmd,
# slurm-client and munge.
#
#   tests/helpers/slurm.sh start DIR && . DIR/env.sh
#   tests/helpers/slurm.sh stop DIR
#
# DIR holds all its settings, state and logs. Slurm allows no spaces in that name.

set -euo pipefail
PATH=$PATH:/usr/sbin

free_ports() {
  python3 -c 'import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(2)]
print(*(one.getsockname()[1] for one in held))'
}

# Jobs are scheduled at once, rather than in batches every 3 seconds.
write_conf() {
  local controller_port node_port
  read -r controller_port node_port < <(free_ports)
  cat <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$dir/munge.socket
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=2
GresTypes=gpu
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=4 RealMemory=16000 Features=fast
PartitionName=main Nodes=node Default=YES
PartitionName=other Nodes=node
PartitionName=closed Nodes=node State=DOWN
EOF
}

start() {
  mkdir -p "$dir"/{state,spool}
  write_conf >"$SLURM_CONF"
  printf 'export SLURM_CONF=%q\n' "$SLURM_CONF" >"$dir/env.sh"
  (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
  trap stop EXIT
  munged --force --socket="$dir/munge.socket" --key-file="$dir/munge.key" \
    --pid-file="$dir/munged.pid" --log-file="$dir/munged.log" --seed-file="$dir/munge.seed"
  slurmctld
  slurmd -N node
  eventually prints_nothing sinfo --noheader --states=unknown,down,no_respond --Node
  trap - EXIT
}

stop() {
  if [ -f "$dir/slurmctld.pid" ] && scancel --user=root; then
    eventually prints_nothing squeue --noheader || true
  fi
  stop_daemons TERM "$dir"/{slurmd,slurmctld,munged}.pid
}

# shellcheck source=daemons.sh
. "$(dirname "$0")/daemons.sh"
export SLURM_CONF=$dir/slurm.conf
"$1" </dev/null
