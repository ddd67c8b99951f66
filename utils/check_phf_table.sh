#!/usr/bin/env bash
# Checks a table of phonological features, and prints them as they were read.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" check-phf-table "$@"
