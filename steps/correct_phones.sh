#!/usr/bin/env bash
# Trains a phone-string corrector and scores it.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" correct-phones "$@"
