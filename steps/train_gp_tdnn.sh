#!/usr/bin/env bash
# Trains a neural extractor of Government Phonology streams.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-gp-tdnn "$@"
