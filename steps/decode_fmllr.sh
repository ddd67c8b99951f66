#!/usr/bin/env bash
# Decodes a data dir in two passes, with speaker adaptation.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" decode-fmllr "$@"
