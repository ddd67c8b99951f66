#!/usr/bin/env bash
# Force-aligns a data dir.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" align-si "$@"
