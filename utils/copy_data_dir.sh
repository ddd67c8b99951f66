#!/usr/bin/env bash
# Copies a data dir, with a prefix or a suffix on its ids if asked.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" copy-data-dir "$@"
