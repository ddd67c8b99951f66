#!/usr/bin/env bash
# Lists every fault of a data dir.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" validate "$@"
