#!/usr/bin/env bash
# Adds pronunciation and silence probabilities to a dict directory.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" dict-dir-add-pronprobs "$@"
