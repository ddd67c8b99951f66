#!/usr/bin/env bash
# Trains word HMMs over tied feature bundles.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-overlap "$@"
