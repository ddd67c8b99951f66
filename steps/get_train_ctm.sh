#!/usr/bin/env bash
# Writes the word times of an alignment.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" get-train-ctm "$@"
