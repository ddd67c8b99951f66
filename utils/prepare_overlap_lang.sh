#!/usr/bin/env bash
# Compiles a lexicon into graphs of overlapping features.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" prepare-overlap-lang "$@"
