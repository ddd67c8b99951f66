#!/usr/bin/env bash
# Writes the data dirs of your own corpus.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../../utils/exec_phonrec.sh" prepare-custom "$@"
