#!/usr/bin/env bash
# Trains speaker-adapted triphones.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-sat "$@"
