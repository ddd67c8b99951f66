#!/usr/bin/env bash
# Writes N-best lists with word times and costs.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" get-nbest "$@"
