#!/usr/bin/env bash
# Re-ranks N-best lists with an ME-HMM.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" rescore "$@"
