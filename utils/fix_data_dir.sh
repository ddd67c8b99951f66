#!/usr/bin/env bash
# Sorts a data dir and drops what its tables disagree on, keeping a backup.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" fix-data-dir "$@"
