#!/usr/bin/env bash
# Makes a lang directory with no language model.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" make-word-loop "$@"
