#!/usr/bin/env bash
# Trains monophones on each half of the speakers.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-folds "$@"
