#!/usr/bin/env bash
# Writes AN4's data dirs, downloading the corpus if none is given.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../../utils/exec_phonrec.sh" prepare-an4 "$@"
