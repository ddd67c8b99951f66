#!/usr/bin/env bash
# A private Slurm of three nodes, on loopback. It needs root, and Debian's slurmctld, slurmd,
# slurm-client and munge. Each node has its own scratch and cache folders, and so compiles its own
# kernels unless a job is submitted with SHARE_KERNELS=true.
#
#   tests/helpers/slurm.sh start DIR && . DIR/env.sh
#   tests/helpers/slurm.sh lose DIR     # the first node dies, with all that runs on it
#   tests/helpers/slurm.sh stop DIR
#
# DIR holds all its settings, state and logs. Slurm allows no spaces in that name.

set -euo pipefail
PATH=$PATH:/usr/sbin
nodes=(node1 node2 node3)

free_ports() {
  python3 -c 'import socket
held = [socket.create_server(("127.0.0.1", 0)) for _ in range(4)]
print(*(one.getsockname()[1] for one in held))'
}

# Jobs are scheduled at once, and on the least loaded node. A lost one is soon noticed.
write_conf() {
  local ports n
  read -r -a ports < <(free_ports)
  cat <<EOF
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=${ports[3]}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$dir/munge.socket,cred_expire=10
StateSaveLocation=$dir/state
SlurmdSpoolDir=$dir/%n/spool
SlurmctldPidFile=$dir/slurmctld.pid
SlurmdPidFile=$dir/%n/slurmd.pid
SlurmctldLogFile=$dir/slurmctld.log
SlurmdLogFile=$dir/%n/slurmd.log
MailProg=/bin/true
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU,CR_LLN
TaskProlog=$dir/prolog.sh
SlurmdTimeout=15
MaxArraySize=5
SchedulerParameters=batch_sched_delay=0,sched_interval=2
SlurmdParameters=config_overrides
ReturnToService=2
KillWait=2
GresTypes=gpu
NodeName=DEFAULT CPUs=4 RealMemory=16000 Features=fast
$(for n in 0 1 2; do echo "NodeName=${nodes[n]} NodeHostname=localhost NodeAddr=127.0.0.1 Port=${ports[n]}"; done)
PartitionName=main Nodes=ALL Default=YES
PartitionName=other Nodes=ALL
PartitionName=short Nodes=ALL MaxTime=1
PartitionName=closed Nodes=ALL State=DOWN
EOF
}

write_prolog() {
  cat <<EOF
#!/bin/sh
echo "export TMPDIR=$dir/\$SLURMD_NODENAME/scratch"
echo "export XDG_CACHE_HOME=$dir/\$SLURMD_NODENAME/cache"
[ -n "\$SHARE_KERNELS" ] || echo "export NUMBA_CACHE_DIR=$dir/\$SLURMD_NODENAME/cache"
EOF
}

start() {
  local node
  mkdir -p "$dir/state"
  write_prolog >"$dir/prolog.sh"
  chmod +x "$dir/prolog.sh"
  write_conf >"$SLURM_CONF"
  printf 'export SLURM_CONF=%q\n' "$SLURM_CONF" >"$dir/env.sh"
  (umask 077 && head -c 128 /dev/urandom >"$dir/munge.key")
  trap stop EXIT
  munged --force --socket="$dir/munge.socket" --key-file="$dir/munge.key" \
    --pid-file="$dir/munged.pid" --log-file="$dir/munged.log" --seed-file="$dir/munge.seed"
  slurmctld
  for node in "${nodes[@]}"; do
    mkdir -p "$dir/$node"/{spool,scratch,cache}
    slurmd -N "$node"
  done
  eventually prints_nothing sinfo --noheader --states=unknown,down,no_respond --Node
  trap - EXIT
}

# The controller is not told: it must find out, as after a power cut.
lose() {
  local steps='' tasks task parent
  stop_daemons KILL "$dir/node1/slurmd.pid"
  tasks=$(SLURMD_NODENAME=node1 scontrol listpids | awk '$1 + 0 > 0 { print $1 }')
  for task in $tasks; do
    parent=$(grep -s PPid "/proc/$task/status" | cut -f2) || continue
    if grep -qsx slurmstepd "/proc/$parent/comm"; then steps+=" $parent"; fi
  done
  # shellcheck disable=SC2086
  kill -KILL $steps $tasks || true
}

stop() {
  if [ -f "$dir/slurmctld.pid" ] && scancel --user=root; then
    eventually prints_nothing squeue --noheader || true
  fi
  stop_daemons TERM "$dir"/node?/slurmd.pid "$dir"/{slurmctld,munged}.pid
}

# shellcheck source=daemons.sh
. "$(dirname "$0")/daemons.sh"
export SLURM_CONF=$dir/slurm.conf
"$1" </dev/null
