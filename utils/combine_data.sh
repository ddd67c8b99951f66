#!/usr/bin/env bash
# Joins several data dirs into one.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" combine-data "$@"
