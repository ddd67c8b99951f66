#!/usr/bin/env bash
# Writes a data dir of recorded and synthetic noises.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" gather-noises "$@"
