#!/usr/bin/env bash
# Trains monophones from a flat start.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-mono "$@"
