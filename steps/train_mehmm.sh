#!/usr/bin/env bash
# Trains an ME-HMM for rescoring.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-mehmm "$@"
