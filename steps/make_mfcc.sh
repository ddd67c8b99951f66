#!/usr/bin/env bash
# Computes MFCCs.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" make-mfcc "$@"
