#!/usr/bin/env bash
# A private Grid Engine of one node. It needs root, and Debian's gridengine-master,
# gridengine-exec and gridengine-client.
#
#   tests/helpers/grid_engine.sh start DIR && . DIR/env.sh
#   tests/helpers/grid_engine.sh stop DIR
#
# Its daemons cannot be bound to one address, so they get a network of their own with loopback
# alone. The commands in DIR/bin enter it.

set -euo pipefail
programs=/usr/lib/gridengine
shared=/usr/share/gridengine

# with FILE NAME=VALUE...: Grid Engine's settings in FILE, with these changed.
with() {
  local setting edits=()
  for setting in "${@:2}"; do edits+=(-e "s|^${setting%%=*}\s.*|${setting%%=*} ${setting#*=}|"); done
  sed "${edits[@]}" "$1"
}

# set_up QCONF_OPTION FILE NAME=VALUE...
set_up() {
  with "${@:2}" >"$dir/settings"
  "$dir/bin/qconf" "$1" "$dir/settings"
}

make_cell() {
  mkdir -p "$dir"/{bin,default/common,spool,qmaster,execd}
  ln -s /var/lib/gridengine/{lib,util,utilbin} "$dir"
  ln -s /var/lib/gridengine/bin/* "$dir/bin"
  echo localhost >"$dir/default/common/act_qmaster"
  with $shared/default-bootstrap admin_user=none ignore_fqdn=true spooling_params="$dir/spool" \
    qmaster_spool_dir="$dir/qmaster" >"$dir/default/common/bootstrap"
  with $shared/default-configuration execd_spool_dir="$dir/execd" mailer=/bin/true min_uid=0 \
    min_gid=0 load_report_time=00:00:02 login_shells=none >"$dir/settings"
  $programs/spoolinit berkeleydb libspoolb "$dir/spool" init
  $programs/spooldefaults configuration "$dir/settings"
  $programs/spooldefaults complexes $shared/util/resources/centry
  $programs/spooldefaults usersets $shared/util/resources/usersets
  $programs/spooldefaults managers root
}

start() {
  local tool enter
  make_cell
  trap stop EXIT
  unshare --net --uts sh -ec "ip link set lo up; hostname localhost; $programs/sge_qmaster"
  eventually test -s "$dir/qmaster/qmaster.pid"
  enter="nsenter --net --uts --target $(cat "$dir/qmaster/qmaster.pid")"
  for tool in qsub qstat qdel qrls qalter qconf qmod; do
    printf '#!/usr/bin/env bash\n%s\nexec %s "$@"\n' \
      "$(declare -p SGE_{ROOT,CELL,QMASTER_PORT,EXECD_PORT})" "$enter $programs/$tool" >"$dir/bin/$tool"
    chmod +x "$dir/bin/$tool"
  done
  # shellcheck disable=SC2016
  printf 'export PATH=%q:$PATH\n' "$dir/bin" >"$dir/env.sh"
  eventually "$dir/bin/qconf" -as localhost
  set_up -Msconf <("$dir/bin/qconf" -ssconf) schedule_interval=0:0:1 flush_submit_sec=1 \
    flush_finish_sec=1 job_load_adjustments=NONE
  set_up -Ap $shared/util/resources/pe/smp control_slaves=FALSE
  set_up -Aq <("$dir/bin/qconf" -sq) qname=all.q hostlist=localhost slots=4 pe_list=smp \
    load_thresholds=NONE
  $enter $programs/sge_execd
  eventually prints_nothing "$dir/bin/qstat" -f -qs u
  trap - EXIT
}

stop() {
  if [ -f "$dir/qmaster/qmaster.pid" ] && "$dir/bin/qdel" -u root >/dev/null; then
    eventually prints_nothing "$dir/bin/qstat" || true
  fi
  # An orderly shutdown takes 10 seconds, to save a state that nothing reads.
  stop_daemons KILL "$dir"/{execd/localhost/execd,qmaster/qmaster}.pid
}

# shellcheck source=daemons.sh
. "$(dirname "$0")/daemons.sh"
export SGE_ROOT=$dir SGE_CELL=default SGE_QMASTER_PORT=6444 SGE_EXECD_PORT=6445
"$1" </dev/null >&2
