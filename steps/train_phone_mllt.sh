#!/usr/bin/env bash
# Adds an MLLT for each phone to a model, with feature relevancy if asked.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-phone-mllt "$@"
