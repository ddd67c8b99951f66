#!/usr/bin/env bash
# Counts the pronunciations and pauses in an alignment.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" get-prons "$@"
