# shellcheck shell=bash
# Sourced by the scripts whose body is one phonrec command. Options and help live there.

if [ -f ./path.sh ]; then
  # shellcheck source=/dev/null
  . ./path.sh || exit 1
fi
if ! command -v phonrec >/dev/null; then
  echo "$0: error: phonrec is not on PATH; run this from a recipe's folder" >&2
  exit 1
fi
PHONREC_SCRIPT=$0 exec phonrec "$@"
