# shellcheck shell=bash
# Shared by the scripts that start and stop a scheduler: reads their arguments, and sets $dir.

if [[ $# -ne 2 || $(type -t "$1") != function ]]; then
  echo "usage: $0 start|stop DIR" >&2
  exit 1
fi
# shellcheck disable=SC2034
dir=$(realpath -m "$2")

# eventually COMMAND...: wait until it succeeds.
eventually() {
  for _ in {1..300}; do
    if "$@"; then return; fi
    sleep 0.1
  done
  echo "$0: error: gave up waiting for '$*'; see the logs in $dir" >&2
  return 1
}

prints_nothing() {
  local output
  output=$("$@") && [ -z "$output" ]
}

has_ended() {
  ! grep -qs '^State:\s*[^Z[:space:]]' "/proc/$1/status"
}

# stop_daemons SIGNAL PID_FILE...
stop_daemons() {
  local file pid
  for file in "${@:2}"; do
    pid=$(cat "$file" 2>/dev/null) || continue
    # The id in an old file may be another program's by now.
    if grep -qsF "$(basename "$file" .pid)" "/proc/$pid/comm"; then
      kill -s "$1" "$pid"
      eventually has_ended "$pid" || kill -KILL "$pid"
    fi
    rm -f "$file"
  done
}
