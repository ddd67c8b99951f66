#!/usr/bin/env bash
# Writes k-TSS automata as OpenFst text.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" export-ktss "$@"
