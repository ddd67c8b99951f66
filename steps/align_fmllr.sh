#!/usr/bin/env bash
# Force-aligns a data dir with speaker adaptation.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" align-fmllr "$@"
