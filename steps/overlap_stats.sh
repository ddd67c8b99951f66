#!/usr/bin/env bash
# Counts the words and bundles that training and test share.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" overlap-stats "$@"
