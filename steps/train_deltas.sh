#!/usr/bin/env bash
# Trains tied triphones on features with deltas.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-deltas "$@"
