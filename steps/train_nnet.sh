#!/usr/bin/env bash
# Trains a network on tied states and phonological features together.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-nnet "$@"
