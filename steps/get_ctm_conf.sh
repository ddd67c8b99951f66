#!/usr/bin/env bash
# Writes the best words as a CTM with confidences.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" get-ctm-conf "$@"
