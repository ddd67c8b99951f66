#!/usr/bin/env bash
# Trains the continuous k-TSS feature classifier.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-ktss-cm "$@"
