#!/usr/bin/env bash
# Trains one network that recognises English, aligns, detects features and writes IPA.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-multilingual "$@"
