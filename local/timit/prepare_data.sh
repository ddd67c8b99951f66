#!/usr/bin/env bash
# Writes the data dirs of TIMIT or NTIMIT.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../../utils/exec_phonrec.sh" prepare-timit "$@"
