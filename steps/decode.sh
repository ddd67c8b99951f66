#!/usr/bin/env bash
# Decodes a data dir to lattices and scores them.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" decode "$@"
