#!/usr/bin/env bash
# Prints the phones that a built-in table lacks.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" missing-phones "$@"
