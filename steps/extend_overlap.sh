#!/usr/bin/env bash
# Fits an overlap model to a lexicon with new words.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" extend-overlap "$@"
