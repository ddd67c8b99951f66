#!/usr/bin/env bash
# Writes Government Phonology streams.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" make-gp "$@"
