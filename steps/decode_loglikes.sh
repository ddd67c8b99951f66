#!/usr/bin/env bash
# Decodes an archive of your own network's scores to lattices, and scores them.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" decode-loglikes "$@"
