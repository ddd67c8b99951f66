#!/usr/bin/env bash
# Measures the extractor's frame accuracy by feature group.
# Run it with --help for its arguments and options.

. "$(dirname "$0")/../utils/exec_phonrec.sh" score-phf "$@"
