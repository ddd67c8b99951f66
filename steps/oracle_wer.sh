#!/usr/bin/env bash
# Finds the lowest error rate that the lattices allow.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" oracle-wer "$@"
