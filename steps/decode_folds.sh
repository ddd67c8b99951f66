#!/usr/bin/env bash
# Decodes each half of the speakers with the other's model.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" decode-folds "$@"
