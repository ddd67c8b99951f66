#!/usr/bin/env bash
# Makes a lang directory from a dict directory.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" prepare-lang "$@"
