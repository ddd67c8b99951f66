#!/usr/bin/env bash
# Prints the lowest of the %WER lines on standard input.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" best-wer "$@"
