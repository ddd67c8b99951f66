#!/usr/bin/env bash
# Trains tied triphones with LDA and a global MLLT.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-lda-mllt "$@"
