#!/usr/bin/env bash
# Writes a pdf id for each aligned frame, for a network of your own to learn.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" get-targets "$@"
