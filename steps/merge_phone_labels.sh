#!/usr/bin/env bash
# Completes a corpus's own phone labels from an alignment.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" merge-phone-labels "$@"
