#!/usr/bin/env bash
# Combines the lattices of several systems, and scores the result.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" combine "$@"
