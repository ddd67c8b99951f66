#!/usr/bin/env bash
# Writes tandem features: a network's phonological features and its adapted input.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" make-tandem "$@"
