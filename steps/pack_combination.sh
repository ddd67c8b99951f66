#!/usr/bin/env bash
# Makes one model directory of a combination's parts.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" pack-combination "$@"
