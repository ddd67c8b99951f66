#!/usr/bin/env bash
# Writes SPINE's data dirs.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../../utils/exec_phonrec.sh" prepare-spine "$@"
