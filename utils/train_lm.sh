#!/usr/bin/env bash
# Trains a Kneser-Ney n-gram model.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-lm "$@"
