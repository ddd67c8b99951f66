#!/usr/bin/env bash
# Draws lists of hypotheses from lattices.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" sample-lists "$@"
