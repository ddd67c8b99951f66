#!/usr/bin/env bash
# Compares phonrec with the Kaldi in $KALDI_ROOT on one corpus. See docs/benchmarks.md.

here=$(cd "$(dirname "$0")" && pwd)
phonrec_extras=dev
# shellcheck source=../path.sh
. "$here/../path.sh" || exit 1
exec python "$here/compare.py" "$@"
