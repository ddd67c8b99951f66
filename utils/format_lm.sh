#!/usr/bin/env bash
# Compiles an ARPA model into a lang directory's G.fst.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" format-lm "$@"
