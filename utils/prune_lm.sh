#!/usr/bin/env bash
# Prunes an ARPA model by relative entropy.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" prune-lm "$@"
