#!/usr/bin/env bash
# Makes a dict directory from a lexicon file or CMUdict.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" prepare-dict "$@"
