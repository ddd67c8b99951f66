#!/usr/bin/env bash
# Copies part of a data dir.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" subset-data-dir "$@"
