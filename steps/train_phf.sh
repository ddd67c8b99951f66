#!/usr/bin/env bash
# Trains the phonological feature extractor.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-phf "$@"
