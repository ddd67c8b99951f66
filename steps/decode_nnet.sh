#!/usr/bin/env bash
# Decodes with a network, and scores.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" decode-nnet "$@"
