#!/usr/bin/env bash
# Trains tied triphones by Baum-Welch, one mixture at a time.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" train-mixtures "$@"
