#!/usr/bin/env bash
# Trains the on/off detectors of Government Phonology.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-gp "$@"
