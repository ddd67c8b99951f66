#!/usr/bin/env bash
# Segments utterances into phonological features.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" decode-ktss "$@"
