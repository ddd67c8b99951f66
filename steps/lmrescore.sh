#!/usr/bin/env bash
# Rescores lattices with another language model.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" lmrescore "$@"
