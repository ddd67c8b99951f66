#!/usr/bin/env bash
# Computes each speaker's mean and variance statistics.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" compute-cmvn-stats "$@"
